//! A design's fit on the fixed effects, as a few numbers for each level.
//!
//! One pass sums the columns in each level, and the rest is solved from those sums. Every later pass
//! takes the fit from the rows as it reads them, so the swept columns are never stored.

use super::Effects;
use super::basis::Basis;
use crate::numeric::triangular::dot;
use crate::reduce::block::Loader;
use crate::reduce::kernel::{BLOCK_ROWS, Panel};
use crate::reduce::rows::blocks;
use crate::reduce::table::LevelTable;
use crate::reduce::{Fit, Rows};
use crate::{Error, Matrix, Result, Runtime};
use std::sync::Arc;

/// The fit of some columns.
pub struct Swept {
    effects: Arc<Effects>,
    /// A row for each column of the other effects, and then of the largest.
    table: LevelTable,
    /// The columns' squared norms from before, about their means if the effects span a constant.
    pub norms: Vec<f64>,
}

fn add_multiple(sums: &mut [f64], weight: f64, x: &[f64]) {
    for (sums, x) in sums.as_chunks_mut::<4>().0.iter_mut().zip(x.as_chunks::<4>().0) {
        *sums = std::array::from_fn(|j| sums[j] + weight * x[j]);
    }
}

impl Effects {
    /// Each effect with its first row in a table.
    fn placed(&self) -> impl Iterator<Item = (&Basis, usize)> {
        let place = |first: &mut usize, basis| {
            Some((basis, std::mem::replace(first, *first + Basis::size(basis))))
        };
        self.others.iter().chain([&self.largest]).scan(0, place)
    }

    /// Puts into a table the factors that reading the rows leaves out.
    fn scale(&self, table: &mut LevelTable) {
        for (basis, first) in self.placed() {
            for column in 0..basis.size() {
                let factor = basis.common_factor(column);
                table.row_mut(first + column).iter_mut().for_each(|x| *x *= factor);
            }
        }
    }

    /// The products of the design's columns with the effects'; and a row each of their squared norms
    /// and their products with the `roots` of the weights.
    fn products(&self, rows: Rows, roots: Option<&[f64]>) -> Result<(LevelTable, Matrix)> {
        let (design, width) = (rows.design, rows.design.width());
        let (none, size) = (Matrix::zeros(width, 0), self.schur.size() + self.largest.size());
        let halves = rows.halves(|half, check| {
            let mut loader = Loader::new(design, &none);
            let (mut table, mut sums) = (LevelTable::new(size, width)?, Matrix::zeros(2, width));
            for range in blocks(half) {
                check()?;
                loader.load(range.clone(), None)?;
                let panel = &loader.block.dense;
                let roots = roots.map_or(&[1.0; BLOCK_ROWS][..], |all| &all[range.clone()]);
                for j in 0..width {
                    let column = &panel.column(j)[..range.len()];
                    sums[(0, j)] += dot(column, column);
                    sums[(1, j)] += dot(column, roots);
                }
                for (basis, first) in self.placed() {
                    basis.add_rows(range.clone(), panel, &mut table, first);
                }
            }
            Ok((table, sums))
        })?;
        let total = halves.into_iter().reduce(|a, b| (a.0.plus(&b.0), a.1 + b.1));
        let (mut table, sums) =
            total.filter(|total| total.1.sum().is_finite()).ok_or(Error::NonFinite)?;
        self.scale(&mut table);
        Ok((table, sums))
    }

    /// Turns those products into coefficients. With `L` the links, the others' come from their
    /// products less `L'` times the largest's, and the largest's then lose `L` times them.
    fn eliminate(&self, table: &mut LevelTable, squares: &[f64], runtime: &Runtime) -> Result<()> {
        let (size, links) = (self.schur.size(), &self.schur.links);
        if size == 0 {
            return Ok(());
        }
        // Summed apart, so that each small term is not rounded to the size of the products.
        let mut others = LevelTable::new(size, squares.len())?;
        for (level, links) in links.rows().enumerate() {
            let own = table.row(size + level);
            links.iter().for_each(|&(u, link)| add_multiple(others.row_mut(u), link, own));
        }
        let solved = runtime.map(squares.len(), |j, check| {
            let products = (0..size).map(|u| table.row(u)[j] - others.row(u)[j]).collect();
            self.solve(products, squares[j].sqrt(), check)
        })?;
        for u in 0..size {
            others.row_mut(u).iter_mut().zip(&solved).for_each(|(c, solved)| *c = solved[u]);
            table.row_mut(u).copy_from_slice(others.row(u));
        }
        for (level, links) in links.rows().enumerate() {
            let own = table.row_mut(size + level);
            links.iter().for_each(|&(u, link)| add_multiple(own, -link, others.row(u)));
        }
        Ok(())
    }
}

impl Swept {
    /// For a design from [`crate::reduce::Design::to_sweep`], with the same `constant`. `roots` are
    /// those that made the effects.
    pub fn new(
        effects: Arc<Effects>,
        rows: Rows,
        roots: Option<&[f64]>,
        constant: bool,
    ) -> Result<Self> {
        let (mut table, sums) = effects.products(rows, roots)?;
        let mut norms: Vec<f64> = sums.row(0).iter().copied().collect();
        effects.eliminate(&mut table, &norms, rows.runtime)?;
        effects.scale(&mut table);
        let weight = roots.map_or(rows.design.rows() as f64, |roots| dot(roots, roots));
        for (norm, sum) in norms.iter_mut().zip(&sums.row(1)).filter(|_| constant) {
            *norm = (*norm - sum * sum / weight).max(0.0);
        }
        Ok(Self { effects, table, norms })
    }
}

impl Fit for Swept {
    fn subtract(&self, rows: &[u32], panel: &mut Panel) {
        for (basis, first) in self.effects.placed() {
            basis.subtract_rows(rows, panel, &self.table, first);
        }
    }
}
