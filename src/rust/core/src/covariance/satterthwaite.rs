//! The degrees of freedom of CR2 (Bell and McCaffrey 2002; Pustejovsky and Tipton 2018).
//!
//! For `q` contrasts, let `P[g, h]` be the covariance of clusters `g` and `h`'s rescaled scores
//! under the working model, standardised so that the `P[g, g]` add up to the identity. The Wishart
//! law with the same total variance has `q (q + 1) / Σ (tr(P[g, h]²) + tr(P[g, h])²)` degrees of
//! freedom, which for one contrast is Satterthwaite's value.

use super::local::{Context, Hat, Local, scale_rows};
use super::{Coordinates, Projection};
use crate::absorb::EffectSums;
use crate::numeric::linalg::{congruence, eigen};
use crate::numeric::order::sort_by_number;
use crate::reduce::{Grouping, Rows};
use crate::{Matrix, Result};
use std::ops::Range;

/// Pairs of different clusters count among this many scores, of the clusters that weigh most. Each
/// of the other pairs is of the order of the square of a small cluster's own term.
const MAX_PAIRED: usize = 3000;
const CLUSTERS_A_TASK: usize = 16;

/// What one cluster gives for some contrasts, whose rescaled weights on its residuals are `a`.
struct Share {
    /// `P[g, g]`.
    own: Matrix,
    /// The positions of the columns, and their products with `a` and with the weighted `a`.
    touched: Vec<usize>,
    products: [Matrix; 2],
    effects: Vec<EffectSums>,
}

impl Share {
    fn part(&self, range: &Range<usize>) -> Matrix {
        self.own.view((range.start, range.start), (range.len(), range.len())).into_owned()
    }
}

/// The clusters of a model.
#[derive(Clone, Copy)]
pub struct Satterthwaite<'a> {
    pub rows: Rows<'a>,
    pub groups: &'a Grouping,
    pub context: Context<'a>,
    pub coordinates: &'a Coordinates<'a>,
}

impl Satterthwaite<'_> {
    /// For the test of all the instruments in the reduced form.
    pub fn of_instruments(&self) -> Result<f64> {
        let coordinates = self.coordinates;
        let tested = coordinates.projection(&coordinates.instruments()).columns;
        let all = std::iter::once(0..tested.ncols()).collect::<Vec<_>>();
        Ok(self.degrees(&coordinates.projection(&coordinates.orthonormal), &tested, &all)?[0])
    }

    /// For the last coefficients of 2SLS, given the `inverse` of their part of its triangular factor.
    pub fn of_coefficients(&self, inverse: &Matrix) -> Result<Vec<f64>> {
        let projection = self.coordinates.projection(&self.coordinates.second_stage());
        let (count, columns) = (inverse.nrows(), &projection.columns);
        let contrasts = columns.columns_range(columns.ncols() - count..) * inverse.transpose();
        self.degrees(&projection, &contrasts, &(0..count).map(|j| j..j + 1).collect::<Vec<_>>())
    }

    /// Each column of `contrasts` is the combination of the design's columns whose product with the
    /// errors is an estimate's error. There is a result for each of the `sets` of them.
    fn degrees(
        &self,
        projection: &Projection,
        contrasts: &Matrix,
        sets: &[Range<usize>],
    ) -> Result<Vec<f64>> {
        let (Self { groups, context, .. }, extra) = (*self, self.coordinates.extra());
        let (design, hat) = (self.rows.design, Hat::new(projection, context));
        let tasks = groups.count().div_ceil(CLUSTERS_A_TASK);
        let shares = self.rows.runtime.map(tasks, |task, check| {
            let mut local = Local::new(design, extra, context);
            let own = task * CLUSTERS_A_TASK..groups.count().min((task + 1) * CLUSTERS_A_TASK);
            own.map(|group| {
                check()?;
                local.load_for_effects(groups.members(group))?;
                Ok(share(&mut local, &hat, contrasts))
            })
            .collect::<Result<Vec<_>>>()
        })?;
        let shares: Vec<Share> = shares.into_iter().flatten().collect();
        self.rows.runtime.map_part(sets.len(), |i| Ok(combine(&shares, &sets[i], &hat, context)))
    }
}

fn share(local: &mut Local, hat: &Hat, contrasts: &Matrix) -> Share {
    let (mut a, roots) = (local.combine(contrasts), local.roots());
    scale_rows(&mut a, roots.as_ref(), 1);
    let before = a.clone();
    local.rescale(hat, &mut a, 1);
    // Undoing the rescaling leaves out only the directions that have no residual.
    let mut kept = a.clone();
    local.rescale(hat, &mut kept, -1);
    let own = before.tr_mul(&kept);
    let mut weighted = a.clone();
    scale_rows(&mut a, roots.as_ref(), -1);
    scale_rows(&mut weighted, roots.as_ref(), 1);
    let columns = a.as_slice().chunks_exact(a.nrows().max(1));
    Share {
        own,
        touched: local.touched.clone(),
        products: [local.rows.tr_mul(&a), local.rows.tr_mul(&weighted)],
        effects: columns.filter_map(|column| local.on_effects(column)).collect(),
    }
}

fn combine(shares: &[Share], set: &Range<usize>, hat: &Hat, context: Context) -> f64 {
    let q = set.len();
    let total = shares.iter().fold(Matrix::zeros(q, q), |sum, share| sum + share.part(set));
    let (values, vectors) = eigen(total);
    let standard = vectors * Matrix::from_diagonal(&values.map(|v| v.sqrt().recip()));
    let variance = |block: &Matrix| {
        let block = congruence(block, &standard);
        block.dot(&block.transpose()) + block.trace().powi(2)
    };
    let mut ranked: Vec<(f64, &Share)> =
        shares.iter().map(|s| (variance(&s.part(set)), s)).collect();
    let mut sum: f64 = ranked.iter().map(|entry| entry.0).sum();
    sort_by_number(&mut ranked, |entry| -entry.0);
    let paired: Vec<&Share> = ranked.iter().take(MAX_PAIRED / q).map(|entry| entry.1).collect();
    let between = between_clusters(&paired, set, hat, context);
    for (g, h) in (1..paired.len()).flat_map(|h| (0..h).map(move |g| (g, h))) {
        sum += 2.0
            * match q {
                1 => 2.0 * (between[(g, h)] / values[0]).powi(2),
                _ => variance(&between.view((g * q, h * q), (q, q)).into_owned()),
            };
    }
    (q * (q + 1)) as f64 / sum
}

/// `P[g, h]` for different clusters, up to its sign and before it is standardised.
fn between_clusters(shares: &[&Share], set: &Range<usize>, hat: &Hat, context: Context) -> Matrix {
    let (form, count) = (&hat.projection.form, shares.len() * set.len());
    let columns =
        || shares.iter().flat_map(|&share| set.clone().map(move |j| (share, j))).enumerate();
    let [plain, weighted] = [0, 1].map(|kind| {
        let mut all = Matrix::zeros(form.nrows(), count);
        for (column, (share, j)) in columns() {
            let entries = share.touched.iter().zip(share.products[kind].column(j));
            entries.for_each(|(&position, &x)| all[(position, column)] = x);
        }
        all
    });
    if let Some(spread) = &hat.spread {
        let mixed = plain.transpose() * (form * weighted);
        return &mixed + mixed.transpose() - congruence(spread, &plain);
    }
    let mut between = congruence(form, &plain);
    if let Some(inverse) = context.effects.and_then(|effects| effects.inverse.as_ref()) {
        let (mut others, mut largest) = (Matrix::zeros(inverse.nrows(), count), Vec::new());
        for (column, (share, j)) in columns() {
            share.effects[j].others.iter().for_each(|&(u, x)| others[(u, column)] = x);
            largest.extend(share.effects[j].largest.iter().map(|&(level, x)| (level, column, x)));
        }
        between += congruence(inverse, &others);
        sort_by_number(&mut largest, |entry| entry.0 as f64);
        for level in largest.chunk_by(|a, b| a.0 == b.0) {
            for (&(_, g, a), &(_, h, b)) in
                level.iter().flat_map(|h| level.iter().map(move |g| (g, h)))
            {
                between[(g, h)] += a * b;
            }
        }
    }
    between
}
