//! A few points in place of the many rows of clusters that cut across the largest effect.
//!
//! A cluster's rows split into their means in each level of that effect, and what those leave. Its
//! hat matrix is zero on the second part. On each mean it is the cluster's share of the level, so
//! the means in a narrow band of shares can be summed together. The other effects' leverage is
//! spread evenly, which hardly matters if they are nested in the clusters.

use super::Effects;
use super::basis::Basis;
use super::summed::{UnitSums, unit_points};
use crate::reduce::Grouping;
use crate::{Error, Matrix, MatrixView, Result, Runtime};
use std::ops::Range;

/// Irrational, which keeps the bands' edges off simple fractions.
const BANDS: f64 = 100.0 * std::f64::consts::PI;
/// The bands, and a first slot for what the means leave.
const SLOTS: usize = BANDS as usize + 2;
const TASKS: usize = 2;
const LEVELS_A_STEP: usize = 64;

/// Points with each cluster's cross-products.
pub struct Banded {
    pub points: Matrix,
    /// The cluster of each point, from 1.
    pub ids: Vec<i32>,
    pub effects: Effects,
}

/// Adds `scale x x'` to an upper triangle.
fn add_products(triangle: &mut [f64], x: &[f64], scale: f64) {
    let mut start = 0;
    for (j, &right) in x.iter().enumerate() {
        let (column, right) = (&mut triangle[start..=start + j], scale * right);
        column.iter_mut().zip(x).for_each(|(sum, left)| *sum += left * right);
        start += j + 1;
    }
}

/// Scattered rows, fetched a column at a time so that many are on their way at once.
struct Gathered {
    /// A column for each row.
    values: Matrix,
    /// Each row's cluster, its place in `values`, and its entry in the effect's orthonormal column.
    entries: Vec<(usize, usize, f64)>,
    mean: Vec<f64>,
}

impl Gathered {
    fn new(members: &[u32], columns: MatrixView, ids: &[i32], effect: &Basis) -> Self {
        let rows = || members.iter().map(|&row| row as usize).enumerate();
        let mut values = Matrix::zeros(columns.ncols(), members.len());
        for (j, column) in columns.column_iter().enumerate() {
            rows().for_each(|(i, row)| values[(j, i)] = column[row]);
        }
        let root = |row: usize| effect.row(row).next().map_or(0.0, |entry| entry.1);
        let entries = rows().map(|(i, row)| (ids[row] as usize - 1, i, root(row))).collect();
        Self { values, entries, mean: vec![0.0; columns.ncols()] }
    }

    /// Adds the rows of one level to their clusters' slots.
    fn add_level(&mut self, level: Range<usize>, sums: &mut Matrix) {
        let (Self { values, entries, mean }, size) = (self, sums.nrows());
        let of = |i: usize| &values.as_slice()[i * values.nrows()..][..values.nrows()];
        entries[level.clone()].sort_unstable_by_key(|entry| entry.0);
        for cell in entries[level].chunk_by(|a, b| a.0 == b.0) {
            let share: f64 = cell.iter().map(|entry| entry.2 * entry.2).sum();
            mean.fill(0.0);
            for &(_, i, root) in cell {
                mean.iter_mut().zip(of(i)).for_each(|(sum, x)| *sum += root * x);
            }
            let slots = &mut sums.as_mut_slice()[cell[0].0 * SLOTS * size..];
            if cell.len() > 1 {
                slots[0] = 1.0;
                cell.iter().for_each(|entry| add_products(&mut slots[2..], of(entry.1), 1.0));
                add_products(&mut slots[2..], mean, -share.recip());
            }
            let band = &mut slots[(1 + (share * BANDS) as usize) * size..];
            (band[0], band[1]) = (band[0] + 1.0, band[1] + share);
            add_products(&mut band[2..], mean, share.recip());
        }
    }
}

impl Effects {
    /// For the weighted, swept `columns`, and the cluster of each row.
    pub fn banded(&self, columns: MatrixView, ids: &[i32], runtime: &Runtime) -> Result<Banded> {
        let (largest, (rows, width)) = (&self.largest, columns.shape());
        if largest.width != 1 || largest.codes.len() != rows {
            return Err(Error::Invalid("Only an effect without slopes can be summed in bands."));
        }
        let clusters = Grouping::count_ids(ids, rows)?;
        let levels = Grouping::new(largest.codes.iter().map(|&l| l as usize), largest.levels);
        // A slot holds its number of means, the sum of their shares, and the products.
        let size = 2 + width * (width + 1) / 2;
        let parts = runtime.map(TASKS, |task, check| {
            let mut sums = Matrix::zeros(size, clusters * SLOTS);
            let cut = |task: usize| task * largest.levels / TASKS;
            for first in (cut(task)..cut(task + 1)).step_by(LEVELS_A_STEP) {
                check()?;
                let step = first..(first + LEVELS_A_STEP).min(cut(task + 1));
                let start = levels.range(first).start;
                let members = &levels.order[start..levels.range(step.end - 1).end];
                let mut rows = Gathered::new(members, columns, ids, largest);
                for level in step.map(|level| levels.range(level)) {
                    rows.add_level(level.start - start..level.end - start, &mut sums);
                }
            }
            Ok(sums)
        })?;
        let sums: Matrix = parts.into_iter().sum();
        let used: Vec<usize> = (0..sums.ncols()).filter(|&slot| sums[(0, slot)] > 0.0).collect();
        let (products, none) =
            (sums.select_columns(&used).remove_row(0).transpose(), Matrix::zeros(0, width + 2));
        let of_bands = UnitSums {
            products: products.as_view(),
            totals: none.as_view(),
            links: none.as_view(),
        };
        let (sources, points) = unit_points(&of_bands, &Matrix::zeros(0, 0), runtime)?;
        let (slots, average) = (sources.iter().map(|&i| used[i]), self.average_leverage());
        let share = |slot: usize| (sums[(1, slot)] / sums[(0, slot)]).min(1.0);
        let own: Vec<f64> = slots.clone().map(share).map(|h| h + average * (1.0 - h)).collect();
        Ok(Banded {
            ids: slots.map(|slot| (slot / SLOTS + 1) as i32).collect(),
            effects: Self::of_hat(&own, Matrix::zeros(own.len(), 0).as_view()),
            points,
        })
    }
}
