//! One fixed effect as orthonormal columns, a few for each level.

use crate::numeric::sparse::SparseRows;
use crate::reduce::kernel::Panel;
use crate::reduce::scan::count_codes;
use crate::reduce::table::LevelTable;
use crate::{Error, Result};
use std::ops::Range;

/// A slope is constant within a level if less than this share of its norm there is new.
const FLAT_SLOPE: f64 = 1e-10;

/// A factor whose levels each get an intercept, some slopes, or both. All are for the rows in use.
pub struct Factor<'a> {
    /// The level of each row, from 1, with none unused.
    pub codes: &'a [i32],
    pub intercept: bool,
    pub slopes: Vec<&'a [f64]>,
}

enum Entries {
    /// Unweighted dummies: one value for each level.
    ByLevel(Vec<f64>),
    /// For each of a level's columns, a value for each row.
    ByRow(Vec<Vec<f64>>),
}

/// Column `j` of level `l` has index `j * levels + l`. A redundant one is zero.
pub struct Basis {
    pub codes: Vec<u32>,
    pub levels: usize,
    /// The columns of each level.
    pub width: usize,
    pub rank: usize,
    entries: Entries,
}

impl Basis {
    /// `roots` are those of the weights.
    pub fn new(factor: &Factor, rows: usize, roots: Option<&[f64]>) -> Result<Self> {
        let whole = factor.codes.len() == rows && factor.slopes.iter().all(|s| s.len() == rows);
        if !whole || factor.codes.iter().fold(false, |any, &code| any | (code < 1)) {
            return Err(Error::Invalid("Every row needs a level of each fixed effect."));
        }
        let codes: Vec<u32> = factor.codes.iter().map(|&code| code as u32 - 1).collect();
        let levels = count_codes(factor.codes);
        let width = usize::from(factor.intercept) + factor.slopes.len();
        if roots.is_none() && factor.slopes.is_empty() {
            let mut counts = vec![0_u32; levels];
            codes.iter().for_each(|&level| counts[level as usize] += 1);
            let entries =
                Entries::ByLevel(counts.iter().map(|&n| f64::from(n).sqrt().recip()).collect());
            return Ok(Self { codes, levels, width, rank: levels, entries });
        }
        let products = |a: &[f64], b: &[f64]| {
            let mut sums = vec![0.0; levels];
            codes.iter().zip(a).zip(b).for_each(|((&l, a), b)| sums[l as usize] += a * b);
            sums
        };
        let constant = factor.intercept.then(|| vec![1.0; rows]);
        let (mut columns, mut rank) = (Vec::<Vec<f64>>::new(), 0);
        for mut column in constant.into_iter().chain(factor.slopes.iter().map(|s| s.to_vec())) {
            column.iter_mut().zip(roots.into_iter().flatten()).for_each(|(x, root)| *x *= root);
            let before = products(&column, &column);
            if !before.iter().all(|norm| norm.is_finite()) {
                return Err(Error::NonFinite);
            }
            for earlier in columns.iter().chain(&columns) {
                let shares = products(&column, earlier);
                for ((x, q), &level) in column.iter_mut().zip(earlier).zip(&codes) {
                    *x -= shares[level as usize] * q;
                }
            }
            let scale = |(left, before): (&f64, &f64)| {
                if *left > FLAT_SLOPE.powi(2) * before { left.sqrt().recip() } else { 0.0 }
            };
            let scales: Vec<f64> =
                products(&column, &column).iter().zip(&before).map(scale).collect();
            rank += scales.iter().filter(|&&scale| scale > 0.0).count();
            column.iter_mut().zip(&codes).for_each(|(x, &level)| *x *= scales[level as usize]);
            columns.push(column);
        }
        Ok(Self { codes, levels, width, rank, entries: Entries::ByRow(columns) })
    }

    /// With a value of each of these `columns` in each row.
    pub fn given(codes: Vec<u32>, columns: Vec<Vec<f64>>) -> Self {
        let (levels, width) =
            (codes.iter().max().map_or(0, |&top| top as usize + 1), columns.len());
        Self { codes, levels, width, rank: levels * width, entries: Entries::ByRow(columns) }
    }

    /// The number of columns.
    pub fn size(&self) -> usize {
        self.levels * self.width
    }

    /// One for each column, or zero for a redundant one.
    pub fn used(&self) -> Vec<f64> {
        let mut norms = vec![0.0; self.size()];
        match &self.entries {
            Entries::ByLevel(_) => norms.fill(1.0),
            Entries::ByRow(_) => (0..self.codes.len())
                .flat_map(|row| self.row(row))
                .for_each(|(index, value)| norms[index] += value * value),
        }
        norms
    }

    /// The index and value of each column that a row can have.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let level = self.codes[row] as usize;
        (0..self.width).map(move |j| match &self.entries {
            Entries::ByLevel(values) => (level, values[level]),
            Entries::ByRow(columns) => (j * self.levels + level, columns[j][row]),
        })
    }

    /// The products with `other`'s columns, from the rows in each cell, if both are plain dummies.
    /// Small counts keep the table in the cache; it gives up if one overflows.
    pub fn counted_products(&self, other: &Self, offset: usize) -> Option<SparseRows> {
        let (Entries::ByLevel(a), Entries::ByLevel(b)) = (&self.entries, &other.entries) else {
            return None;
        };
        let mut counts = vec![0_u8; a.len() * b.len()];
        for (&l, &u) in self.codes.iter().zip(&other.codes) {
            let count = &mut counts[l as usize * b.len() + u as usize];
            *count = count.checked_add(1)?;
        }
        let entry = |l: usize, u: usize, count: u8| (offset + u, f64::from(count) * a[l] * b[u]);
        Some(SparseRows::of_dense(&counts, b.len(), entry))
    }

    /// Adds the product of column `l` with `other`'s column `u` to `cells[l * stride + u]`.
    pub fn add_products(&self, other: &Self, cells: &mut [f64], stride: usize) {
        for row in 0..self.codes.len() {
            for (l, own) in self.row(row) {
                other.row(row).for_each(|(u, value)| cells[l * stride + u] += own * value);
            }
        }
    }

    /// What [`Self::add_rows`] and [`Self::subtract_rows`] leave out of a column's entries.
    pub fn common_factor(&self, column: usize) -> f64 {
        match &self.entries {
            Entries::ByLevel(values) => values[column],
            Entries::ByRow(_) => 1.0,
        }
    }

    /// Adds the products of these `rows` with each column to the table, from its row `first`.
    pub fn add_rows(
        &self,
        rows: Range<usize>,
        panel: &Panel,
        table: &mut LevelTable,
        first: usize,
    ) {
        let levels = self.codes[rows.clone()].iter().map(|&level| first + level as usize);
        match &self.entries {
            Entries::ByLevel(_) => table.add(panel, levels.map(|level| (level, 1.0))),
            Entries::ByRow(columns) => {
                for (j, column) in columns.iter().enumerate() {
                    let entries = levels.clone().zip(&column[rows.clone()]);
                    table.add(panel, entries.map(|(level, &q)| (j * self.levels + level, q)));
                }
            }
        }
    }

    /// Takes from these `rows` the combinations of the columns that such a table holds.
    pub fn subtract_rows(&self, rows: &[u32], panel: &mut Panel, table: &LevelTable, first: usize) {
        let level = |&row: &u32| first + self.codes[row as usize] as usize;
        match &self.entries {
            Entries::ByLevel(_) => table.subtract_from(panel, rows.iter().map(|i| (level(i), 1.0))),
            Entries::ByRow(columns) => {
                for (j, column) in columns.iter().enumerate() {
                    let entry = |i: &u32| (j * self.levels + level(i), column[*i as usize]);
                    table.subtract_from(panel, rows.iter().map(entry));
                }
            }
        }
    }

    /// The products of `x` with the columns.
    pub fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.size()];
        let rows = || self.codes.iter().map(|&level| level as usize).zip(x);
        match &self.entries {
            Entries::ByLevel(values) => {
                rows().for_each(|(level, x)| sums[level] += x);
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum *= value);
            }
            Entries::ByRow(columns) => {
                for (sums, column) in sums.chunks_exact_mut(self.levels).zip(columns) {
                    rows().zip(column).for_each(|((level, x), q)| sums[level] += x * q);
                }
            }
        }
        sums
    }

    /// Takes this combination of the columns from `x`.
    pub fn subtract(&self, coefficients: &[f64], x: &mut [f64]) {
        let levels = || self.codes.iter().map(|&level| level as usize);
        match &self.entries {
            Entries::ByLevel(values) => {
                let fits: Vec<f64> = coefficients.iter().zip(values).map(|(c, v)| c * v).collect();
                x.iter_mut().zip(levels()).for_each(|(x, level)| *x -= fits[level]);
            }
            Entries::ByRow(columns) => {
                for (c, column) in coefficients.chunks_exact(self.levels).zip(columns) {
                    x.iter_mut().zip(levels()).zip(column).for_each(|((x, l), q)| *x -= c[l] * q);
                }
            }
        }
    }
}
