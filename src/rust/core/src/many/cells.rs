//! Cells of identical rows. A vector on the cells has the norm of the rows that it stands for.

use super::Span;
use crate::reduce::refine;
use crate::{Error, Result, Vector};

/// Rows that are looked at to tell a continuous column, which leaves no two rows alike.
const TRIAL_ROWS: usize = 4096;

pub struct Cells {
    of_row: Vec<u32>,
    /// A row of each cell.
    pub examples: Vec<u32>,
    pub counts: Vec<f64>,
    /// The root of the weight of each of a cell's rows.
    roots: Vec<f64>,
}

impl Cells {
    pub fn new(rows: usize, span: &Span, weights: Option<&[f64]>) -> Result<Self> {
        let slopes = span.factors.iter().flat_map(|factor| &factor.slopes);
        let numbers: Vec<&[f64]> =
            span.columns.iter().chain(slopes).copied().chain(weights).collect();
        let whole = numbers.iter().all(|x| x.len() == rows)
            && span.factors.iter().all(|f| f.codes.len() == rows && f.codes.iter().all(|&c| c > 0));
        if !whole {
            return Err(Error::Invalid("The columns of the data differ in length."));
        }
        let trial = rows.min(TRIAL_ROWS);
        let continuous = |x: &&[f64]| {
            let keys = (0..trial).map(|i| x[i * rows / trial].to_bits());
            10 * refine(&mut vec![0; trial], 1, keys, None) > 9 * trial
        };
        let (mut of_row, mut count) = (vec![0; rows], 1);
        if numbers.iter().any(continuous) {
            (of_row, count) = ((0..rows as u32).collect(), rows);
        } else {
            for factor in &span.factors {
                let levels = factor.codes.iter().max().map(|&top| top as usize + 1);
                count = refine(&mut of_row, count, factor.codes.iter().map(|&c| c as u64), levels);
            }
            for x in numbers {
                let binary = x.iter().all(|&x| x == 0.0 || x == 1.0);
                let keys = x.iter().map(|&x| if binary { x as u64 } else { x.to_bits() });
                count = refine(&mut of_row, count, keys, binary.then_some(2));
            }
        }
        let (mut examples, mut counts) = (vec![0; count], vec![0.0; count]);
        for (&cell, row) in of_row.iter().zip(0..) {
            examples[cell as usize] = row;
            counts[cell as usize] += 1.0;
        }
        let roots = examples.iter().map(|&row| weights.map_or(1.0, |w| w[row as usize].sqrt()));
        Ok(Self { of_row, roots: roots.collect(), examples, counts })
    }

    /// The cell of a row.
    pub fn of(&self, row: usize) -> usize {
        self.of_row[row] as usize
    }

    /// A column's value in each cell.
    pub fn pick<T: Copy>(&self, column: &[T]) -> Vec<T> {
        self.examples.iter().map(|&row| column[row as usize]).collect()
    }

    /// The root of each cell's total weight.
    pub fn total_roots(&self) -> Vec<f64> {
        self.roots.iter().zip(&self.counts).map(|(root, count)| root * count.sqrt()).collect()
    }

    /// A column of the rows times the roots of their weights, after its mean is taken if `centre`.
    pub fn weighted(&self, column: &[f64], centre: bool) -> Result<Vector> {
        let mean = if centre { column.iter().sum::<f64>() / column.len() as f64 } else { 0.0 };
        let x =
            Vector::from_fn(column.len(), |row, _| (column[row] - mean) * self.roots[self.of(row)]);
        if x.norm_squared().is_finite() { Ok(x) } else { Err(Error::NonFinite) }
    }

    /// The sum within each cell.
    pub fn sums(&self, x: &Vector) -> Vec<f64> {
        let mut sums = vec![0.0; self.counts.len()];
        self.of_row.iter().zip(x.as_slice()).for_each(|(&cell, x)| sums[cell as usize] += x);
        sums
    }

    /// What each row of a cell gets of the cell's total.
    pub fn per_row(&self, mut totals: Vec<f64>) -> Vec<f64> {
        totals.iter_mut().zip(&self.counts).for_each(|(total, count)| *total /= count);
        totals
    }

    /// Each row's value of its cell.
    pub fn repeat(&self, values: &[f64]) -> Vector {
        Vector::from_vec(self.of_row.iter().map(|&cell| values[cell as usize]).collect())
    }

    /// The coordinates of a vector on the cells' unit vectors.
    pub fn gather(&self, x: &Vector) -> Vector {
        let sums = self.sums(x).into_iter().zip(&self.counts);
        Vector::from_vec(sums.map(|(sum, count)| sum / count.sqrt()).collect())
    }

    /// The vector with these coordinates.
    pub fn spread(&self, x: &Vector) -> Vector {
        self.repeat(
            &x.iter().zip(&self.counts).map(|(x, count)| x / count.sqrt()).collect::<Vec<_>>(),
        )
    }
}
