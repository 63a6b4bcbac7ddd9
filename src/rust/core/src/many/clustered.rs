//! The jackknife score for clusters: `G = P - blockdiag(P_gg M_gg⁺) M` has no entry within one.

use super::space::Space;
use super::{Jackknife, Score, Variant, squared_norm};
use crate::absorb::EffectsHat;
use crate::numeric::lanczos::inverse_power;
use crate::numeric::sparse::Accumulator;
use crate::reduce::Grouping;
use crate::{Error, Matrix, Result, Runtime, Vector};

const CLUSTERS_A_TASK: usize = 256;

/// One cluster's block of a space's hat matrix.
struct Block<'a> {
    space: &'a Space,
    effects: Option<(&'a EffectsHat<'a>, [Accumulator; 2])>,
    /// The cell of each row, and the row's entry in that cell's unit vector.
    cells: Vec<u32>,
    shares: Vector,
    dense: Matrix,
}

impl<'a> Block<'a> {
    fn new(space: &'a Space, hat: Option<&'a EffectsHat<'a>>) -> Self {
        let effects = hat.map(|hat| (hat, hat.workspace()));
        Self { space, effects, cells: vec![], shares: Vector::zeros(0), dense: Matrix::zeros(0, 0) }
    }

    fn load(&mut self, cells: &[u32], counts: &[f64]) {
        cells.clone_into(&mut self.cells);
        self.shares = Vector::from_fn(cells.len(), |i, _| counts[cells[i] as usize].sqrt().recip());
        let (width, whole) = (self.space.dense.nrows(), self.space.dense.as_slice());
        let mut own = Vec::with_capacity(width * cells.len());
        for &cell in cells {
            own.extend_from_slice(&whole[cell as usize * width..][..width]);
        }
        self.dense = Matrix::from_vec(width, cells.len(), own);
    }

    fn times(&mut self, x: &Vector) -> Vector {
        let x = x.component_mul(&self.shares);
        let mut fit = if self.dense.is_empty() {
            Vector::zeros(x.len())
        } else {
            self.dense.tr_mul(&(&self.dense * &x))
        };
        if let Some((hat, room)) = &mut self.effects {
            hat.add_fit(&self.cells, x.as_slice(), fit.as_mut_slice(), room);
        }
        fit.component_mul(&self.shares)
    }
}

impl Jackknife<'_> {
    /// The score that leaves out each row's whole cluster.
    ///
    /// With several ways of clustering, `terms` has them and their intersections, each with its sign
    /// in the count of the pairs that share any cluster. What is left out, and the variance, then
    /// have those signs; and the variance is no less than that of any one term.
    pub fn clustered_score(&self, terms: &[(Grouping, f64)], runtime: &Runtime) -> Result<Score> {
        let (my, mx) = (self.residual(&self.outcome)?, self.residual(&self.regressor)?);
        let mut own = [0; 3].map(|_| Vector::zeros(my.len()));
        for (groups, sign) in terms {
            for (sum, part) in own.iter_mut().zip(self.within_clusters(groups, &mx, runtime)?) {
                sum.axpy(*sign, &part, 1.0);
            }
        }
        let (score, shares) = self.leaving_out(own, &my, &mx)?;
        let (mut variances, mut total) = (Vec::new(), [0.0; 3]);
        for (groups, sign) in terms {
            let [a, b] = shares.each_ref().map(|share| {
                Vector::from_fn(groups.count(), |g, _| {
                    groups.members(g).iter().map(|&row| share[row as usize]).sum()
                })
            });
            let variance = squared_norm(&a, &b);
            total = std::array::from_fn(|j| total[j] + sign * variance[j]);
            variances.push(variance);
        }
        variances.extend((terms.len() > 1).then_some(total));
        Ok(Score { variant: Variant::LeaveClusterOut, variances, ..score })
    }

    /// What [`Self::leaving_out`] needs, for `D = blockdiag(P_gg M_gg⁺)`.
    fn within_clusters(
        &self,
        groups: &Grouping,
        mx: &Vector,
        runtime: &Runtime,
    ) -> Result<[Vector; 3]> {
        let (spaces, cells) = (self.spaces, &self.spaces.cells);
        let [all_hat, control_hat] = [&spaces.all, &spaces.controls]
            .map(|space| space.effects.as_ref().map(|effects| effects.hat(runtime)).transpose());
        let (all_hat, control_hat) = (all_hat?, control_hat?);
        let size = CLUSTERS_A_TASK.min(groups.count().div_ceil(8));
        let parts = runtime.map(groups.count().div_ceil(size), |task, check| {
            let mut all = Block::new(&spaces.all, all_hat.as_ref());
            let mut controls = Block::new(&spaces.controls, control_hat.as_ref());
            let mut found: [Vec<f64>; 3] = Default::default();
            for group in task * size..groups.count().min((task + 1) * size) {
                check()?;
                let members = groups.members(group);
                let own: Vec<u32> =
                    members.iter().map(|&row| cells.of(row as usize) as u32).collect();
                all.load(&own, &cells.counts);
                controls.load(&own, &cells.counts);
                let part =
                    |v: &Vector| Vector::from_fn(members.len(), |i, _| v[members[i] as usize]);
                let solve =
                    |all: &mut Block, v: &Vector| inverse_power(|u| u - all.times(u), v, 1.0);
                for (out, e) in found.iter_mut().zip([&self.outcome, &self.regressor].map(part)) {
                    let fitted = all.times(&e) - controls.times(&e);
                    let solved = solve(&mut all, &fitted);
                    // A direction that the other clusters cannot fit leaves a part of P in place.
                    if (&solved - all.times(&solved) - fitted).norm() > 1e-6 * e.norm() {
                        return Err(Error::Unsupported(
                            "Some instrument varies within one cluster only, so no other cluster \
                             can predict its first stage. Cluster at the level at which rows \
                             are assigned, or use `vcov = \"HC1\"`.",
                        ));
                    }
                    out.extend(&solved);
                }
                let solved = solve(&mut all, &part(mx));
                found[2].extend(&(all.times(&solved) - controls.times(&solved)));
            }
            Ok(found)
        })?;
        Ok([0, 1, 2].map(|j| {
            let mut whole = Vector::zeros(mx.len());
            let values = parts.iter().flat_map(|part| &part[j]);
            groups.order.iter().zip(values).for_each(|(&row, &value)| whole[row as usize] = value);
            whole
        }))
    }
}
