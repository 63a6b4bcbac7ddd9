//! The hat matrix of fixed effects, among the rows of a cluster or for each row alone.

use super::Effects;
use crate::numeric::linalg::{congruence, cross_product};
use crate::numeric::sparse::Accumulator;
use crate::numeric::triangular::invert_upper;
use crate::reduce::Grouping;
use crate::{Matrix, Result, Runtime, Vector};

/// The projection on the largest effect, plus that on what it leaves of the others.
pub struct EffectsHat<'a> {
    effects: &'a Effects,
    /// A generalised inverse of the others' equations. Without it every row gets their `average`.
    pub inverse: Option<Matrix>,
    average: f64,
}

/// The products of a vector with the largest effect's columns, and with what it leaves of the rest.
pub struct EffectSums {
    pub largest: Vec<(usize, f64)>,
    pub others: Vec<(usize, f64)>,
}

/// The columns of the effects that are not all zero in a cluster: the largest's, then the others'.
pub struct ClusterLevels {
    largest: Vec<usize>,
    others: Vec<usize>,
}

impl ClusterLevels {
    /// Of those columns.
    pub fn count(&self) -> usize {
        self.largest.len() + self.others.len()
    }
}

impl Effects {
    /// The exact hat matrix.
    pub fn hat(&self, runtime: &Runtime) -> Result<EffectsHat<'_>> {
        crate::memory::require(self.schur.size().pow(2), 4)?;
        let root = match &self.factor {
            Some(factor) => invert_upper(factor),
            None => invert_upper(&self.factorise(runtime)?),
        };
        let inverse = Some(cross_product(&root.transpose()));
        Ok(EffectsHat { effects: self, inverse, average: 0.0 })
    }

    /// The exact hat matrix if it is cheap for this many clusters, and otherwise one that spreads
    /// the smaller effects' leverage evenly.
    pub fn quick_hat(&self, clusters: usize, runtime: &Runtime) -> Result<EffectsHat<'_>> {
        let rows = self.largest.codes.len();
        let cost = clusters.min(rows / 10) as f64 * (self.schur.size() as f64).powi(2);
        if self.factor.is_some() && cost <= 1e8 + 100.0 * rows as f64 {
            return self.hat(runtime);
        }
        Ok(EffectsHat { effects: self, inverse: None, average: self.average_leverage() })
    }

    /// The smaller effects' leverage on each dimension that the largest leaves.
    pub(super) fn average_leverage(&self) -> f64 {
        let left = self.largest.codes.len() - self.largest.rank;
        (self.rank - self.largest.rank) as f64 / left as f64
    }

    fn other_entries(&self, row: usize, mut each: impl FnMut(usize, f64)) {
        let mut start = 0;
        for basis in &self.others {
            basis.row(row).for_each(|(u, value)| each(start + u, value));
            start += basis.size();
        }
    }
}

impl EffectsHat<'_> {
    /// Room for [`Self::coordinates`] and [`Self::add_fit`] to work in.
    pub fn workspace(&self) -> [Accumulator; 2] {
        [self.effects.largest.size(), self.effects.schur.size()].map(Accumulator::new)
    }

    /// For the vector that is `x` in these `rows` and zero elsewhere.
    pub fn coordinates(&self, rows: &[u32], x: &[f64], room: &mut [Accumulator; 2]) -> EffectSums {
        let ([first, rest], effects) = (room, self.effects);
        for (&row, x) in rows.iter().zip(x) {
            effects.largest.row(row as usize).for_each(|(l, value)| first.add(l, value * x));
            if self.inverse.is_some() {
                effects.other_entries(row as usize, |u, value| rest.add(u, value * x));
            }
        }
        let largest: Vec<_> = first.drain().collect();
        for &(l, sum) in largest.iter().filter(|_| self.inverse.is_some()) {
            effects.schur.links.row(l).iter().for_each(|&(u, link)| rest.add(u, -link * sum));
        }
        EffectSums { largest, others: rest.drain().collect() }
    }

    /// Adds to `out` the product of `x` with the block of the hat matrix for these `rows`.
    pub fn add_fit(&self, rows: &[u32], x: &[f64], out: &mut [f64], room: &mut [Accumulator; 2]) {
        let EffectSums { largest, others } = self.coordinates(rows, x, room);
        let ([first, rest], effects) = (room, self.effects);
        if let Some(inverse) = &self.inverse {
            for &(u, _) in &others {
                let column = inverse.column(u);
                rest.add(u, others.iter().map(|&(v, sum)| column[v] * sum).sum());
            }
        }
        for &(l, sum) in &largest {
            let links = effects.schur.links.row(l).iter().filter(|_| self.inverse.is_some());
            first.add(l, sum - links.map(|&(u, link)| link * rest.get(u)).sum::<f64>());
        }
        for ((&row, out), x) in rows.iter().zip(out).zip(x) {
            let own: f64 = effects.largest.row(row as usize).map(|(l, v)| v * first.get(l)).sum();
            *out += own + self.average * (x - own);
            effects.other_entries(row as usize, |u, value| *out += value * rest.get(u));
        }
        first.clear();
        rest.clear();
    }

    /// Those of the cluster of these `rows`.
    pub fn levels(&self, rows: &[u32], [first, rest]: &mut [Accumulator; 2]) -> ClusterLevels {
        for row in rows.iter().map(|&row| row as usize) {
            self.effects.largest.row(row).for_each(|(l, _)| first.add(l, 0.0));
            if self.inverse.is_some() {
                self.effects.other_entries(row, |u, _| rest.add(u, 0.0));
            }
        }
        let [largest, others] = [first, rest].map(|own| own.drain().map(|entry| entry.0).collect());
        ClusterLevels { largest, others }
    }

    /// Writes some `rows` of a cluster's `levels` into the first columns of `out`, which are zero.
    pub fn write(&self, levels: &ClusterLevels, rows: &[u32], out: &mut Matrix) {
        for (i, row) in rows.iter().map(|&row| row as usize).enumerate() {
            let mut put = |among: &[usize], start: usize, level: usize, value: f64| {
                among.binary_search(&level).into_iter().for_each(|j| out[(i, start + j)] = value);
            };
            self.effects.largest.row(row).for_each(|(l, value)| put(&levels.largest, 0, l, value));
            self.effects.other_entries(row, |u, x| put(&levels.others, levels.largest.len(), u, x));
        }
    }

    /// The cluster's block of the hat matrix, in any orthonormal basis in which its `levels` are
    /// these `columns`.
    pub fn block(&self, levels: &ClusterLevels, columns: &Matrix) -> Matrix {
        let (size, largest) = (columns.nrows(), columns.columns(0, levels.largest.len()));
        let block = largest * largest.transpose() * (1.0 - self.average)
            + Matrix::identity(size, size) * self.average;
        let Some(inverse) = &self.inverse else { return block };
        let links = |l: usize| self.effects.schur.links.row(l);
        let linked = levels.largest.iter().flat_map(|&l| links(l).iter().map(|link| link.0));
        let mut reached = Vec::from_iter(linked.chain(levels.others.iter().copied()));
        reached.sort_unstable();
        reached.dedup();
        // What the largest effect leaves of each of the others.
        let mut left = Matrix::zeros(size, reached.len());
        let mut add = |u: usize, j: usize, times: f64| {
            left.column_mut(reached.partition_point(|&v| v < u)).axpy(
                times,
                &columns.column(j),
                1.0,
            )
        };
        for (j, &l) in levels.largest.iter().enumerate() {
            links(l).iter().for_each(|&(u, link)| add(u, j, -link));
        }
        levels.others.iter().zip(largest.ncols()..).for_each(|(&u, j)| add(u, j, 1.0));
        let among = |i: usize, j: usize| inverse[(reached[i], reached[j])];
        block + congruence(&Matrix::from_fn(reached.len(), reached.len(), among), &left.transpose())
    }

    /// The diagonal.
    pub fn diagonal(&self, runtime: &Runtime) -> Result<Vec<f64>> {
        let Effects { largest, schur, .. } = self.effects;
        let own = |row: usize| largest.row(row).map(|(_, value)| value * value).sum::<f64>();
        let mut leverage: Vec<f64> =
            (0..largest.codes.len()).map(own).map(|h| h + self.average * (1.0 - h)).collect();
        let Some(inverse) = self.inverse.as_ref().filter(|inverse| !inverse.is_empty()) else {
            return Ok(leverage);
        };
        let groups = Grouping::new(largest.codes.iter().map(|&l| l as usize), largest.levels);
        let mut entries = Vec::new();
        for level in 0..largest.levels {
            runtime.check(f64::NAN)?;
            let links = |j: usize| schur.links.row(j * largest.levels + level);
            let solved = |j: usize| {
                let mut sum = Vector::zeros(inverse.nrows());
                links(j).iter().for_each(|&(u, link)| sum.axpy(link, &inverse.column(u), 1.0));
                sum
            };
            let solved: Vec<Vector> = (0..largest.width).map(solved).collect();
            let among = Matrix::from_fn(largest.width, largest.width, |i, j| {
                links(i).iter().map(|&(u, link)| link * solved[j][u]).sum()
            });
            for row in groups.members(level).iter().map(|&row| row as usize) {
                entries.clear();
                self.effects.other_entries(row, |u, value| entries.push((u, value)));
                let values = || largest.row(row).map(|entry| entry.1).enumerate();
                for &(u, a) in &entries {
                    let direct: f64 = entries.iter().map(|&(v, b)| b * inverse[(u, v)]).sum();
                    let linked: f64 = values().map(|(j, q)| q * solved[j][u]).sum();
                    leverage[row] += a * (direct - 2.0 * linked);
                }
                for (i, p) in values() {
                    leverage[row] += values().map(|(j, q)| p * q * among[(i, j)]).sum::<f64>();
                }
            }
        }
        Ok(leverage)
    }
}
