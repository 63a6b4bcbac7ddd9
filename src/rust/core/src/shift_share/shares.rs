//! A matrix of shares, dense or sparse, over borrowed numbers. It is never copied or made dense.

use crate::{Error, Matrix, Result};

const PLACES_A_BAND: usize = 1 << 15;

/// How the shares are stored, with a row for each place and a column for each shock.
pub enum Storage<'a> {
    /// By columns.
    Dense,
    /// Compressed columns: where each starts, and each entry's place from 0, in rising order.
    Columns { starts: &'a [i32], places: &'a [i32] },
    /// Each entry's place and shock, from 1.
    Long { places: &'a [i32], shocks: &'a [i32] },
}

pub struct Shares<'a> {
    pub storage: Storage<'a>,
    pub values: &'a [f64],
    pub shape: (usize, usize),
    /// The place, from 0, of each row in use. Rows may share one.
    pub homes: Vec<usize>,
}

impl Shares<'_> {
    /// Calls `each` with the place, shock and value of every share that is not zero, among the
    /// places in use. It fails on one that is negative or missing.
    pub fn for_each(&self, mut each: impl FnMut(usize, usize, f64)) -> Result<()> {
        let (mut used, mut valid) = (vec![false; self.shape.0], true);
        self.homes.iter().for_each(|&place| used[place] = true);
        let mut visit = |place: usize, shock: usize, share: f64| {
            if share != 0.0 && used[place] {
                valid &= share > 0.0 && share.is_finite();
                each(place, shock, share);
            }
        };
        match self.storage {
            Storage::Dense => {
                for (shock, column) in self.values.chunks_exact(self.shape.0).enumerate() {
                    column.iter().enumerate().for_each(|(place, &x)| visit(place, shock, x));
                }
            }
            Storage::Columns { starts, places } => {
                // A band of places at a time, so that their sums stay in the cache.
                let mut next: Vec<usize> = starts.iter().map(|&start| start as usize).collect();
                for band in 1..=self.shape.0.div_ceil(PLACES_A_BAND) {
                    for (shock, (first, &end)) in next.iter_mut().zip(&starts[1..]).enumerate() {
                        let entries =
                            places[*first..end as usize].iter().zip(&self.values[*first..]);
                        for (&place, &x) in
                            entries.take_while(|e| (*e.0 as usize) < band * PLACES_A_BAND)
                        {
                            visit(place as usize, shock, x);
                            *first += 1;
                        }
                    }
                }
            }
            Storage::Long { places, shocks } => {
                for ((&place, &shock), &x) in places.iter().zip(shocks).zip(self.values) {
                    visit(place as usize - 1, shock as usize - 1, x);
                }
            }
        }
        valid.then_some(()).ok_or(Error::Invalid(
            "`shares` holds a value that is negative, missing or infinite. A missing share that \
             means no exposure must be 0.",
        ))
    }

    /// For each row in use, its shares times columns that have an entry for each shock.
    pub fn times(&self, columns: &Matrix) -> Result<Matrix> {
        let (width, by_shock) = (columns.ncols(), columns.transpose());
        let mut sums = vec![0.0; width * self.shape.0];
        self.for_each(|place, shock, share| {
            add(&mut sums[place * width..][..width], share, &by_shock.as_slice()[shock * width..]);
        })?;
        Ok(Matrix::from_fn(self.homes.len(), width, |i, j| sums[self.homes[i] * width + j]))
    }

    /// For each place, the sums over its rows of columns that have an entry for each row in use.
    pub fn by_place(&self, columns: &Matrix) -> Matrix {
        let mut sums = Matrix::zeros(columns.ncols(), self.shape.0);
        for (j, column) in columns.column_iter().enumerate() {
            self.homes.iter().zip(&column).for_each(|(&place, x)| sums[(j, place)] += x);
        }
        sums
    }

    /// For each shock, its shares times columns that have an entry for each row in use.
    pub fn by_shock(&self, columns: &Matrix) -> Result<Matrix> {
        let (width, by_place) = (columns.ncols(), self.by_place(columns));
        let mut sums = vec![0.0; width * self.shape.1];
        self.for_each(|place, shock, share| {
            add(&mut sums[shock * width..][..width], share, &by_place.as_slice()[place * width..]);
        })?;
        Ok(Matrix::from_row_slice(self.shape.1, width, &sums))
    }
}

#[inline(always)]
fn add(sums: &mut [f64], weight: f64, x: &[f64]) {
    sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
}
