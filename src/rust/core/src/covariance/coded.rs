//! The products of independent rows' scores that involve a coded term.

use super::{ScorePlan, Series};
use crate::reduce::block::Block;
use crate::reduce::kernel::{Panel, multiply};
use crate::reduce::table::LevelTable;
use crate::{Matrix, Result};

/// All of a row's scores share its columns, so for each pair of columns, every product of two
/// residuals is added in one place.
pub struct CodedProducts<'a> {
    plan: &'a ScorePlan,
    /// The dense columns of the basis, each with its position.
    dense: Vec<(usize, usize)>,
    /// The series and the two residuals of each product.
    pairs: Vec<[usize; 3]>,
    products: Panel,
    table: LevelTable,
    entries: Vec<(usize, f64)>,
}

/// The place of two positions in a packed triangle.
fn packed(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl<'a> CodedProducts<'a> {
    /// For blocks of the design shaped like this one, if there are any such products.
    pub fn new(plan: &'a ScorePlan, shape: &Block) -> Result<Option<Self>> {
        let whole = plan.series.iter().enumerate().filter(|(_, series)| series.onto.is_none());
        let pairs = |(s, series): (usize, &Series)| {
            (0..series.count()).flat_map(move |b| (0..=b).map(move |a| [s, a, b]))
        };
        let pairs: Vec<_> = whole.flat_map(pairs).collect();
        if shape.coded.is_empty() || pairs.is_empty() {
            return Ok(None);
        }
        let table = LevelTable::new(packed(shape.width + 1, 0), pairs.len())?;
        let dense = shape
            .positions
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, at)| plan.basis.contains(at))
            .collect();
        Ok(Some(Self {
            plan,
            dense,
            products: Panel::new(pairs.len()),
            pairs,
            table,
            entries: Vec::new(),
        }))
    }

    pub fn add(&mut self, block: &Block, residuals: &[Panel]) {
        let Self { dense, pairs, products, table, entries, .. } = self;
        for (j, &[s, a, b]) in pairs.iter().enumerate() {
            multiply(products.column_mut(j), residuals[s].column(a), residuals[s].column(b));
        }
        for (t, term) in block.coded.iter().enumerate() {
            let own =
                || term.slots[..block.rows].iter().map(|&slot| slot as usize).zip(&term.values);
            for &(j, position) in dense.iter() {
                entries.clear();
                entries.extend(
                    own()
                        .zip(block.dense.column(j))
                        .map(|((a, v), x)| (packed(a, position), v * x)),
                );
                table.add(products, entries.iter().copied());
            }
            for other in &block.coded[t..] {
                let both = own().zip(other.slots.iter().zip(&other.values));
                entries.clear();
                entries.extend(both.map(|((a, v), (&b, x))| (packed(a, b as usize), v * x)));
                table.add(products, entries.iter().copied());
            }
        }
    }

    /// Adds them to each series' matrix.
    pub fn add_to(&self, sums: &mut [Matrix]) {
        let (basis, size) = (&self.plan.basis, self.plan.basis.len());
        for (j, &right) in basis.iter().enumerate() {
            for (i, &left) in basis.iter().enumerate() {
                for (&[s, a, b], sum) in self.pairs.iter().zip(self.table.row(packed(left, right)))
                {
                    sums[s][(a * size + i, b * size + j)] += sum;
                    if a != b {
                        sums[s][(b * size + i, a * size + j)] += sum;
                    }
                }
            }
        }
    }
}
