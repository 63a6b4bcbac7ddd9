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
    /// For each row of a block, the places of its cell and its contrast, its entry in the effect's
    /// orthonormal column, and the weights of the row and of its cell's sum so far in the contrast.
    steps: Vec<([usize; 2], [f64; 3])>,
    /// The sums and the contrasts, and for each its slot and what its products are multiplied by.
    points: [Panel; 2],
    slots: [Vec<(usize, f64)>; 2],
    /// The sum and the share so far of a cell that the last block ended in.
    open: (Vec<f64>, f64),
    products: Panel,
}

impl Splitter {
    fn new(width: usize) -> Self {
        Self {
            steps: Vec::new(),
            points: [Panel::new(width), Panel::new(width)],
            slots: Default::default(),
            open: (vec![0.0; width], 0.0),
            products: Panel::new(2 + width * (width + 1) / 2),
        }
    }

    /// Each row comes with its cluster, its entry in the effect, and whether it ends its cell.
    fn split(&mut self, block: &Panel, rows: &[(usize, f64, bool)]) {
        let ([sums, contrasts], mut next) = (&mut self.slots, [0, 0]);
        [&mut *sums, &mut *contrasts]
            .into_iter()
            .for_each(|slots| slots.resize(rows.len(), (0, 1.0)));
        self.steps.clear();
        // A place is written for every row and kept for some, since a branch could not be predicted.
        for &(cluster, root, ends) in rows {
            let (before, share) = (self.open.1, self.open.1 + root * root);
            let scale = (before * share).max(f64::MIN_POSITIVE).sqrt().recip();
            self.steps.push((next, [root, before * scale, root * scale]));
            sums[next[0]] = (cluster * SLOTS + 1 + (share * BANDS) as usize, share);
            contrasts[next[1]] = (cluster * SLOTS, 1.0);
            next = [next[0] + usize::from(ends), next[1] + usize::from(before > 0.0)];
            self.open.1 = share * f64::from(!ends);
        }
        sums.truncate(next[0]);
        contrasts.truncate(next[1]);
        for (j, open) in self.open.0.iter_mut().enumerate() {
            let [sums, contrasts] = self.points.each_mut().map(|points| points.column_mut(j));
            sums.fill(0.0);
            sums[0] = *open;
            for (&([cell, place], [root, own, earlier]), x) in
                self.steps.iter().zip(block.column(j))
            {
                contrasts[place] = own * x - earlier * sums[cell];
                sums[cell] += root * x;
            }
            *open = sums.get(next[0]).copied().unwrap_or(0.0);
        }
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
            table.add(0, &self.products, scaled.iter().copied());
        }
    }
}

impl Effects {
    /// For each slot of each cluster: its number of points, the sum of their shares, and the products.
    fn band_sums(&self, rows: Rows, ids: &[i32]) -> Result<Matrix> {
        let (largest, design, width) = (&self.largest, rows.design, rows.design.width());
        let clusters = Grouping::count_ids(ids, design.rows())?;
        let (mut codes, keys) = (largest.codes.clone(), ids.iter().map(|&id| id as u64 - 1));
        let count = refine(&mut codes, largest.levels, keys, Some(clusters));
        let cells = Grouping::new(codes.iter().map(|&cell| cell as usize), count);
        let (none, size) = (Matrix::zeros(width, 0), 2 + width * (width + 1) / 2);
        let halves = rows.halves(|half, check| {
            let (mut loader, mut splitter) = (Loader::new(design, &none), Splitter::new(width));
            let mut table = LevelTable::new(clusters * SLOTS, size)?;
            let (mut cell, mut entries) = (cells.first_from(half.start), Vec::new());
            for range in blocks(cells.align(half.start)..cells.align(half.end)) {
                check()?;
                loader.load(range.clone(), Some(&cells.order))?;
                let root = |row: usize| largest.row(row).next().map_or(0.0, |entry| entry.1);
                let members = cells.order[range.clone()].iter().map(|&row| row as usize);
                entries.clear();
                entries.extend(members.map(|row| (ids[row] as usize - 1, root(row), false)));
                for (entry, place) in entries.iter_mut().zip(range) {
                    entry.2 = cells.range(cell).end == place + 1;
                    cell += usize::from(entry.2);
                }
                splitter.split(&loader.block.dense, &entries);
                splitter.add_to(&mut table);
            }
            Ok(Matrix::from_fn(size, clusters * SLOTS, |j, slot| table.row(slot)[j]))
        })?;
        Ok(halves.into_iter().sum())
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
