//! Fixed effects of rows that stay in a database, from sums over them.
//!
//! The database sweeps out the largest effect. The others' levels combine into *cells*, and two
//! cells are *linked* by `sum(w_a w_b / w)` over the largest effect's levels. What that effect
//! leaves of the cells' dummies has the links' graph Laplacian as its cross-products. Written so,
//! its null space is exact however the sums were rounded.

use super::Effects;
use super::basis::Basis;
use super::schur::{REDUNDANT, Schur};
use crate::numeric::linalg::congruence;
use crate::numeric::triangular::{cholesky_with, invert_upper};
use crate::{Error, Matrix, MatrixView, Result, Runtime};

/// A column with less than this share of its squares left in a unit is a combination of others.
const ROUNDING: f64 = 1e-13;
/// So is one with less than this share of its squares in all the units.
const NEGLIGIBLE: f64 = 1e-20;
const MISMATCH: Error = Error::Invalid("The table's sums do not match its cells.");

/// An index from 1, in R's doubles.
fn index(value: f64, count: usize) -> Result<usize> {
    (value as usize).checked_sub(1).filter(|&i| i < count).ok_or(MISMATCH)
}

/// For each cell, its values of columns that are orthonormal once the largest effect is swept out,
/// and that span the others. `codes` has each effect's level in each cell, and a row of `links` has
/// two cells and their link.
pub fn orthonormal_cells(
    codes: &[&[i32]],
    weights: &[f64],
    links: MatrixView,
    runtime: &Runtime,
) -> Result<Matrix> {
    let (mut levels, mut size) = (vec![Vec::new(); weights.len()], 0);
    for codes in codes {
        levels.iter_mut().zip(*codes).for_each(|(own, &code)| own.push(size + code as usize - 1));
        size += codes.iter().max().map_or(0, |&top| top as usize);
    }
    let (mut equations, mut norms) = (Matrix::zeros(size, size), vec![0.0; size]);
    for (own, weight) in levels.iter().zip(weights) {
        own.iter().for_each(|&level| norms[level] += weight);
    }
    for link in links.row_iter() {
        let (a, b) = (index(link[0], levels.len())?, index(link[1], levels.len())?);
        let differing = || levels[a].iter().zip(&levels[b]).filter(|(u, v)| u != v);
        let signed = || differing().flat_map(|(&u, &v)| [(u, 1.0), (v, -1.0)]);
        for (u, first) in signed() {
            signed().for_each(|(v, second)| equations[(u, v)] += first * second * link[2]);
        }
    }
    cholesky_with(&mut equations, |j, _, left| {
        runtime.check(f64::NAN).map(|()| if left > REDUNDANT * norms[j] { left } else { 0.0 })
    })?;
    let kept: Vec<usize> = (0..size).filter(|&j| equations[(j, j)] > 0.0).collect();
    let root = invert_upper(&equations);
    let entry = |cell: usize, j: usize| levels[cell].iter().map(|&u| root[(u, kept[j])]).sum();
    Ok(Matrix::from_fn(levels.len(), kept.len(), entry))
}

/// What a database sends of each unit. Each matrix starts with a column of units, from 1.
pub struct UnitSums<'a> {
    /// A row for each unit in turn: the upper triangle of its columns' cross-products.
    pub products: MatrixView<'a>,
    /// A cell, and the sums of the columns there.
    pub totals: MatrixView<'a>,
    /// Two cells, and their link within the unit.
    pub links: MatrixView<'a>,
}

/// Points with each unit's cross-products of the columns and then of the orthonormal `cells`, and
/// the row of `products` that each is from.
pub fn unit_points(
    sums: &UnitSums,
    cells: &Matrix,
    runtime: &Runtime,
) -> Result<(Vec<usize>, Matrix)> {
    let (units, (count, rank)) = (sums.products.nrows(), cells.shape());
    let width = (2 * (sums.products.ncols() - 1)).isqrt();
    let by_unit = |rows: MatrixView| {
        let mut found = vec![Vec::new(); units];
        for i in 0..rows.nrows() {
            found[index(rows[(i, 0)], units)?].push(i);
        }
        Ok(found)
    };
    let (totals, links): (Vec<_>, Vec<_>) = (by_unit(sums.totals)?, by_unit(sums.links)?);
    let squares =
        Vec::from_iter((0..width).map(|j| sums.products.column((j + 1) * (j + 2) / 2).sum()));
    let (mut sources, mut values) = (Vec::new(), Vec::new());
    for unit in 0..units {
        runtime.check(f64::NAN)?;
        let mut gram = Matrix::zeros(width + rank, width + rank);
        for (i, j) in (0..width).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            gram[(i, j)] = sums.products[(unit, 1 + j * (j + 1) / 2 + i)];
        }
        for row in totals[unit].iter().map(|&i| sums.totals.row(i)) {
            let cell = cells.row(index(row[1], count)?).transpose();
            let own = row.columns(2, width).transpose();
            gram.view_mut((0, width), (width, rank)).ger(1.0, &own, &cell, 1.0);
        }
        let mut laplacian = Matrix::zeros(count, count);
        for link in links[unit].iter().map(|&i| sums.links.row(i)) {
            let (a, b) = (index(link[1], count)?, index(link[2], count)?);
            for (at, sign) in [((a, a), 1.0), ((b, b), 1.0), ((a, b), -1.0), ((b, a), -1.0)] {
                laplacian[at] += if a == b { 0.0 } else { sign * link[3] };
            }
        }
        gram.view_mut((width, width), (rank, rank)).copy_from(&congruence(&laplacian, cells));
        gram.fill_lower_triangle_with_upper_triangle();
        // A column that is zero here is left as rounding, in sums that need not agree with each
        // other. Judged against itself it would be kept, and would magnify the rest of that rounding.
        let (own, mut factor) = (gram.diagonal(), gram);
        let largest_cell = own.iter().skip(width).copied().fold(0.0, f64::max);
        cholesky_with(&mut factor, |j, _, left| {
            let (here, everywhere) =
                squares.get(j).map_or((largest_cell, 1.0), |&all| (own[j], all));
            Ok(if left > (ROUNDING * here).max(NEGLIGIBLE * everywhere) { left } else { 0.0 })
        })?;
        for i in (0..width + rank).filter(|&i| i == 0 || factor[(i, i)] > 0.0) {
            sources.push(unit);
            values.extend(factor.row(i).iter());
        }
    }
    let points = Matrix::from_row_slice(sources.len(), width + rank, &values);
    Ok((sources, points))
}

impl Effects {
    /// Effects that are swept out already, and known only by their hat matrix among some points:
    /// the diagonal `own`, plus the projection on the `orthonormal` columns.
    pub fn of_hat(own: &[f64], orthonormal: MatrixView) -> Self {
        let roots = own.iter().map(|h| h.sqrt()).collect();
        let largest = Basis::given((0..own.len() as u32).collect(), vec![roots]);
        let columns = orthonormal.column_iter().map(|column| column.iter().copied().collect());
        let others = vec![Basis::given(vec![0; own.len()], columns.collect())];
        let size = orthonormal.ncols();
        let (schur, factor) = (Schur::unlinked(own.len(), size), Matrix::identity(size, size));
        Self { rank: largest.rank + size, largest, others, schur, factor: Some(factor) }
    }
}
