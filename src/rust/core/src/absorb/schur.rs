//! The normal equations of the smaller effects, once the largest is swept out.
//!
//! With orthonormal columns in each effect they are `I + C + C' - L'L`, where `C` crosses the
//! smaller effects with each other and `L` links them to the largest. Both are tables of cells, so
//! a step of the solver never reads the rows, and a worker who never moves costs it nothing.

use super::basis::Basis;
use crate::numeric::sparse::{Accumulator, SparseRows};
use crate::numeric::triangular::{cholesky_with, dot};
use crate::reduce::Grouping;
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result};

/// A column of unit norm is redundant if its squared norm falls below this.
pub(super) const REDUNDANT: f64 = 1e-11;
/// The gradient at which a sweep has converged, relative to the column's norm.
const TOLERANCE: f64 = 1e-12;
const MAX_STEPS: usize = 200_000;

/// The products of each column of `basis` with the columns of `others`, which start at `offset`.
fn cross(basis: &Basis, others: &[Basis], offset: usize, size: usize) -> SparseRows {
    let mut table = SparseRows::default();
    if others.is_empty() {
        (0..basis.size()).for_each(|_| table.push([]));
        return table;
    }
    if basis.size() * size <= 2 * basis.codes.len() {
        return dense_cross(basis, others, offset, size);
    }
    let groups = Grouping::new(basis.codes.iter().map(|&level| level as usize), basis.levels);
    let mut sums = Accumulator::new(size);
    for (j, level) in (0..basis.width).flat_map(|j| (0..basis.levels).map(move |l| (j, l))) {
        for &row in groups.members(level) {
            let own = basis.row(row as usize).nth(j).map_or(0.0, |entry| entry.1);
            let mut start = offset;
            for other in others {
                other.row(row as usize).for_each(|(u, value)| sums.add(start + u, own * value));
                start += other.size();
            }
        }
        table.push(sums.drain());
    }
    table
}

/// The same where most cells are filled, so that the rows can be read in their order.
fn dense_cross(basis: &Basis, others: &[Basis], mut offset: usize, size: usize) -> SparseRows {
    if let [other] = others
        && let Some(counted) = basis.counted_products(other, offset)
    {
        return counted;
    }
    let mut cells = vec![0.0; basis.size() * size];
    for other in others {
        basis.add_products(other, &mut cells[offset..], size);
        offset += other.size();
    }
    SparseRows::of_dense(&cells, size, |_, u, x| (u, x))
}

/// The matrix of the equations.
pub struct Schur {
    /// A row for each column of the largest effect.
    pub links: SparseRows,
    /// Which rows of `links` have several entries; the others are in `diagonal`.
    movers: Vec<usize>,
    diagonal: Vec<f64>,
    /// A row for each column of the smaller effects, with its products with later effects.
    crossed: SparseRows,
}

impl Schur {
    pub fn new(largest: &Basis, others: &[Basis]) -> Self {
        let size = others.iter().map(Basis::size).sum();
        let links = cross(largest, others, 0, size);
        let (mut crossed, mut diagonal) = (SparseRows::default(), Vec::new());
        for (i, basis) in others.iter().enumerate() {
            let table = cross(basis, &others[i + 1..], diagonal.len() + basis.size(), size);
            table.rows().for_each(|row| crossed.push(row.iter().copied()));
            diagonal.extend(basis.used());
        }
        let mut movers = Vec::new();
        for (i, row) in links.rows().enumerate() {
            match row {
                [] => {}
                [(u, value)] => diagonal[*u] -= value * value,
                _ => movers.push(i),
            }
        }
        Self { links, movers, diagonal, crossed }
    }

    /// For `size` orthonormal columns that are orthogonal to the `largest` effect's.
    pub fn unlinked(largest: usize, size: usize) -> Self {
        let (mut links, crossed) = (SparseRows::default(), SparseRows::default());
        (0..largest).for_each(|_| links.push([]));
        Self { links, movers: Vec::new(), diagonal: vec![1.0; size], crossed }
    }

    fn movers(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.movers.iter().map(|&i| self.links.row(i))
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    /// About how many scattered additions [`Self::factor`] is worth.
    pub fn cost_of_factor(&self) -> f64 {
        let products: usize = self.movers().map(|row| row.len().pow(2)).sum();
        products as f64 / 2.0 + (self.size() as f64).powi(3) / 60.0
    }

    /// The Cholesky factor, with a zero row for each redundant column.
    pub fn factor(&self, check: Checkpoint) -> Result<Matrix> {
        let size = self.size();
        let mut matrix = Matrix::from_diagonal(&self.diagonal.clone().into());
        for (u, row) in self.crossed.rows().enumerate() {
            row.iter().for_each(|&(v, value)| matrix[(u, v)] += value);
        }
        for (row, i) in self.movers().zip(0_usize..) {
            if row.len() > 100 || i.is_multiple_of(256) {
                check()?;
            }
            for (count, &(v, b)) in row.iter().enumerate() {
                let column = &mut matrix.as_mut_slice()[v * size..][..size];
                row[..=count].iter().for_each(|&(u, a)| column[u] -= a * b);
            }
        }
        matrix.fill_lower_triangle_with_upper_triangle();
        cholesky_with(&mut matrix, |_, _, left| {
            check().map(|()| if left > REDUNDANT { left } else { 0.0 })
        })?;
        Ok(matrix)
    }

    fn multiply(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).zip(&self.diagonal).for_each(|((out, x), d)| *out = d * x);
        for (u, row) in self.crossed.rows().enumerate() {
            for &(v, value) in row {
                out[u] += value * x[v];
                out[v] += value * x[u];
            }
        }
        for row in self.movers() {
            let sum: f64 = row.iter().map(|&(u, value)| value * x[u]).sum();
            row.iter().for_each(|&(u, value)| out[u] -= value * sum);
        }
    }

    /// Conjugate gradients, for a column of this `norm` whose products with the effects are `left`.
    pub fn solve(&self, mut left: Vec<f64>, norm: f64, check: Checkpoint) -> Result<Vec<f64>> {
        let mut scales = self.diagonal.clone();
        self.movers().flatten().for_each(|&(u, value)| scales[u] -= value * value);
        scales.iter_mut().for_each(|d| *d = if *d > REDUNDANT { d.recip() } else { 0.0 });
        let [mut solution, mut direction, mut image] = [(); 3].map(|()| vec![0.0; self.size()]);
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            check()?;
            let gradient: f64 = left.iter().zip(&scales).map(|(r, s)| r * r * s).sum();
            if gradient <= (TOLERANCE * norm).powi(2) {
                return Ok(solution);
            }
            let carried = gradient / std::mem::replace(&mut previous, gradient);
            for ((d, r), s) in direction.iter_mut().zip(&left).zip(&scales) {
                *d = r * s + carried * *d;
            }
            self.multiply(&direction, &mut image);
            let step = gradient / dot(&direction, &image);
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            solution.iter_mut().zip(&direction).for_each(|(x, d)| *x += step * d);
            left.iter_mut().zip(&image).for_each(|(r, a)| *r -= step * a);
        }
        Err(Error::NoConvergence("the fixed effects"))
    }
}
