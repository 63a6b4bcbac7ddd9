//! Sparse vectors and tables of them.

/// A sum of sparse vectors, which costs no more to read and clear than it did to add up.
pub struct Accumulator {
    values: Vec<f64>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
}

impl Accumulator {
    /// Zeros, of this length.
    pub fn new(length: usize) -> Self {
        Self { values: vec![0.0; length], is_touched: vec![false; length], touched: Vec::new() }
    }

    /// Adds to one entry.
    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        if !std::mem::replace(&mut self.is_touched[index], true) {
            self.touched.push(index);
        }
    }

    /// One entry.
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        self.values[index]
    }

    /// Takes the entries that were added to, in order. They must all be read.
    pub fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        self.touched.sort_unstable();
        self.touched.drain(..).map(|index| {
            self.is_touched[index] = false;
            (index, std::mem::take(&mut self.values[index]))
        })
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        for index in self.touched.drain(..) {
            (self.values[index], self.is_touched[index]) = (0.0, false);
        }
    }
}

/// Rows of `(column, value)` entries, stored end to end.
#[derive(Default)]
pub struct SparseRows {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl SparseRows {
    /// The entries that are not zero, of rows of this `width`. `entry` makes each from its row,
    /// column and cell.
    pub fn of_dense<T: Copy + Default + PartialEq>(
        cells: &[T],
        width: usize,
        entry: impl Fn(usize, usize, T) -> (usize, f64),
    ) -> Self {
        // Each cell is written and only some are kept, since a branch could not be predicted.
        let mut entries = vec![(0, 0.0); cells.iter().filter(|&&x| x != T::default()).count() + 1];
        let (mut ends, mut end) = (Vec::new(), 0);
        for (i, row) in cells.chunks_exact(width).enumerate() {
            for (column, &x) in row.iter().enumerate() {
                entries[end] = entry(i, column, x);
                end += usize::from(x != T::default());
            }
            ends.push(end);
        }
        entries.truncate(end);
        Self { ends, entries }
    }

    /// Adds a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(row);
        self.ends.push(self.entries.len());
    }

    /// Row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[(usize, f64)] {
        &self.entries[i.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[i]]
    }

    /// Every row.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[(usize, f64)]> {
        (0..self.ends.len()).map(|i| self.row(i))
    }
}
