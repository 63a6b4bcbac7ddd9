//! A few points in place of the many rows of clusters that cut across the largest effect.
//!
//! A cluster's rows split into their means in each level of that effect, and what those leave. Its
//! hat matrix is zero on the second part. On each mean it is the cluster's share of the level, so
//! the means in a narrow band of shares can be summed together. The other effects' leverage is
//! spread evenly, which hardly matters if they are nested in the clusters.

use super::Effects;
use super::summed::{UnitSums, unit_points};
use crate::reduce::block::Loader;
use crate::reduce::kernel::{Panel, multiply};
use crate::reduce::rows::blocks;
use crate::reduce::table::LevelTable;
use crate::reduce::{Grouping, Rows, refine};
use crate::{Error, Matrix, Result};

/// Irrational, which keeps the bands' edges off simple fractions.
const BANDS: f64 = 100.0 * std::f64::consts::PI;
/// The bands, and a first slot for what the means leave.
const SLOTS: usize = BANDS as usize + 2;

/// Points with each cluster's cross-products.
pub struct Banded {
    pub points: Matrix,
    /// The cluster of each point, from 1.
    pub ids: Vec<i32>,
    pub effects: Effects,
}

/// Turns the rows of each cell into as many points with the same cross-products: the cell's sum,
/// and Helmert's contrast of each later row with those before it. Nothing then cancels.
struct Splitter {
    /// The sums and the contrasts of a block, and for each its slot and its share.
    points: [Panel; 2],
    slots: [Vec<(usize, f64)>; 2],
    /// The share and then the sum so far of each cell with several rows. Row 0 serves the others.
    open: LevelTable,
    products: Panel,
}

/// What is known of a row besides its columns.
struct Member {
    cluster: usize,
    /// Its entry in the effect's orthonormal column.
    root: f64,
    /// Its cell's row of `open`, and whether it is the cell's last.
    place: usize,
    ends: bool,
}

impl Splitter {
    fn new(width: usize, places: usize) -> Result<Self> {
        Ok(Self {
            points: [Panel::new(width), Panel::new(width)],
            slots: Default::default(),
            open: LevelTable::new(places, width + 1)?,
            products: Panel::new(2 + width * (width + 1) / 2),
        })
    }

    fn split(&mut self, block: &Panel, rows: &[Member]) {
        let ([sums, contrasts], mut next) = (&mut self.points, [0, 0]);
        self.slots.iter_mut().for_each(|slots| slots.resize(rows.len(), (0, 1.0)));
        self.open.fetch(rows.iter().map(|row| (row.place, 1.0)), block.columns() + 1);
        // Both points are written for every row and kept for some, so that there is no branch.
        for (i, &Member { cluster, root, place, ends }) in rows.iter().enumerate() {
            let (open, kept) = (self.open.row_mut(place), f64::from(!ends));
            let (before, share) = (open[0], open[0] + root * root);
            let scale = (before * share).max(f64::MIN_POSITIVE).sqrt().recip();
            for (j, earlier) in open[1..=block.columns()].iter_mut().enumerate() {
                let (x, sum) = (block.column(j)[i], *earlier + root * block.column(j)[i]);
                contrasts.column_mut(j)[next[1]] = (before * x - root * *earlier) * scale;
                (sums.column_mut(j)[next[0]], *earlier) = (sum, kept * sum);
            }
            open[0] = kept * share;
            self.slots[0][next[0]] = (cluster * SLOTS + 1 + (share * BANDS) as usize, share);
            self.slots[1][next[1]] = (cluster * SLOTS, 1.0);
            next = [next[0] + usize::from(ends), next[1] + usize::from(before > 0.0)];
        }
        self.slots.iter_mut().zip(next).for_each(|(slots, count)| slots.truncate(count));
    }

    /// Adds to each point's slot a count, its share, and its products over that share.
    fn add_to(&mut self, table: &mut LevelTable) {
        for (points, slots) in self.points.iter().zip(&self.slots) {
            for (i, &(_, share)) in slots.iter().enumerate() {
                (self.products.column_mut(0)[i], self.products.column_mut(1)[i]) =
                    (share, share * share);
            }
            let pairs = (0..points.columns()).flat_map(|j| (0..=j).map(move |i| (i, j)));
            for ((i, j), place) in pairs.zip(2..) {
                let products = &mut self.products.column_mut(place)[..slots.len()];
                multiply(products, points.column(i), points.column(j));
            }
            let scaled = Vec::from_iter(slots.iter().map(|&(slot, share)| (slot, share.recip())));
            table.add(&self.products, scaled.iter().copied());
        }
    }
}

/// The rows whose ids are `wanted`, found with no branch.
fn rows_where(ids: &[i32], wanted: impl Fn(i32) -> bool) -> Vec<u32> {
    let (mut rows, mut count) = (vec![0; ids.iter().filter(|&&id| wanted(id)).count() + 1], 0);
    for (&id, row) in ids.iter().zip(0..) {
        rows[count] = row;
        count += usize::from(wanted(id));
    }
    rows.truncate(count);
    rows
}

impl Effects {
    /// For each slot of each cluster: its number of points, the sum of their shares, and the products.
    fn band_sums(&self, rows: Rows, ids: &[i32]) -> Result<Matrix> {
        let (largest, design, width) = (&self.largest, rows.design, rows.design.width());
        let clusters = Grouping::count_ids(ids, design.rows())?;
        let (none, size) = (Matrix::zeros(width, 0), 2 + width * (width + 1) / 2);
        // Each task reads the rows of every other cluster, in their order.
        let parts = rows.runtime.map(2, |parity, check| {
            let own = rows_where(ids, |id| id as usize % 2 == parity);
            let mut cells: Vec<u32> = own.iter().map(|&row| largest.codes[row as usize]).collect();
            let keys = own.iter().map(|&row| ids[row as usize] as u64 / 2);
            let count = refine(&mut cells, largest.levels, keys, Some(clusters / 2 + 1));
            // For each cell, the rows still to come and its place.
            let (mut states, mut places) = (vec![(0_u32, 0_u32); count], 0);
            cells.iter().for_each(|&cell| states[cell as usize].0 += 1);
            for (left, place) in &mut states {
                places += u32::from(*left > 1);
                *place = places * u32::from(*left > 1);
            }
            let mut splitter = Splitter::new(width, places as usize + 1)?;
            let (mut loader, mut table) =
                (Loader::new(design, &none), LevelTable::new(clusters * SLOTS, size)?);
            for range in blocks(0..own.len()) {
                check()?;
                loader.load(range.clone(), Some(&own))?;
                let member = |i: usize| {
                    let (row, (left, place)) = (own[i] as usize, &mut states[cells[i] as usize]);
                    let root = largest.row(row).next().map_or(0.0, |entry| entry.1);
                    *left -= 1;
                    Member {
                        cluster: ids[row] as usize - 1,
                        root,
                        place: *place as usize,
                        ends: *left == 0,
                    }
                };
                splitter.split(&loader.block.dense, &Vec::from_iter(range.map(member)));
                splitter.add_to(&mut table);
            }
            Ok(Matrix::from_fn(size, clusters * SLOTS, |j, slot| table.row(slot)[j]))
        })?;
        Ok(parts.into_iter().sum())
    }

    /// For the swept `rows`, and the cluster of each.
    pub fn banded(&self, rows: Rows, ids: &[i32]) -> Result<Banded> {
        if self.largest.width != 1 || self.largest.codes.len() != rows.design.rows() {
            return Err(Error::Invalid("Only an effect without slopes can be summed in bands."));
        }
        let (sums, width, runtime) =
            (self.band_sums(rows, ids)?, rows.design.width(), rows.runtime);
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
        let share = |slot: usize| match slot % SLOTS {
            0 => 0.0,
            _ => (sums[(1, slot)] / sums[(0, slot)]).min(1.0),
        };
        let own: Vec<f64> = slots.clone().map(share).map(|h| h + average * (1.0 - h)).collect();
        Ok(Banded {
            ids: slots.map(|slot| (slot / SLOTS + 1) as i32).collect(),
            effects: Self::of_hat(&own, Matrix::zeros(own.len(), 0).as_view()),
            points,
        })
    }
}
