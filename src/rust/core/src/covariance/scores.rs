//! Blocks of scores.

use super::leverage::residual_scale;
use super::{ScorePlan, Series};
use crate::reduce::Design;
use crate::reduce::block::{Block, Loader};
use crate::reduce::kernel::{Panel, multiply};
use crate::{Matrix, Result};
use std::ops::Range;

/// How each row's residual is rescaled for its leverage, when the rows are read in their order.
#[derive(Clone, Copy)]
pub struct Rescaling<'a> {
    pub power: i32,
    /// The leverage of any fixed effects in each row.
    pub absorbed: Option<&'a [f64]>,
}

/// Makes blocks of scores: each basis column times each residual of a series.
pub struct Scorer<'a> {
    loader: Loader<'a>,
    plan: &'a ScorePlan,
    /// The place in the basis of each position of the loader's block.
    places: Vec<Option<usize>>,
    rescaling: Option<Rescaling<'a>>,
    /// The values of each series' few combinations.
    onto: Vec<Panel>,
    /// Each series' residuals, after any rescaling.
    pub residuals: Vec<Panel>,
    pub scores: Vec<Block>,
}

impl<'a> Scorer<'a> {
    pub fn new(
        design: &'a Design<'a>,
        extra: &'a Matrix,
        plan: &'a ScorePlan,
        rescaling: Option<Rescaling<'a>>,
    ) -> Self {
        let loader = Loader::new(design, extra);
        let places = plan.places(loader.block.width);
        let size = plan.basis.len();
        let dense = || loader.block.positions.iter().filter_map(|&position| places[position]);
        let block = |series: &Series| {
            let (count, width) = (series.count(), plan.width(series));
            if series.onto.is_some() {
                return Block::new(width, (0..width).collect(), 0);
            }
            let positions = (0..count).flat_map(|s| dense().map(move |p| s * size + p));
            Block::new(width, positions.collect(), count * loader.block.coded.len())
        };
        let few = |series: &Series| Panel::new(series.onto.as_ref().map_or(0, Matrix::ncols));
        let onto = plan.series.iter().map(few).collect();
        let scores = plan.series.iter().map(block).collect();
        let residuals = plan.series.iter().map(|series| Panel::new(series.count())).collect();
        Self { loader, plan, places, rescaling, onto, residuals, scores }
    }

    /// The same, but leaving out the scores of coded terms.
    pub fn without_coded(mut self) -> Self {
        self.scores.iter_mut().for_each(|scores| scores.coded.clear());
        self
    }

    /// The rows that were last loaded.
    pub fn block(&self) -> &Block {
        &self.loader.block
    }

    pub fn load(&mut self, range: Range<usize>, order: Option<&[u32]>) -> Result<()> {
        self.loader.load(range.clone(), order)?;
        let (block, size) = (&self.loader.block, self.plan.basis.len() as u32);
        let outputs = self.scores.iter_mut().zip(&mut self.residuals);
        for ((series, onto), (scores, residuals)) in
            self.plan.series.iter().zip(&mut self.onto).zip(outputs)
        {
            scores.rows = block.rows;
            let scales = series.leverage.as_ref().zip(self.rescaling).map(|(projection, how)| {
                let mut leverage = projection.diagonal(block);
                let absorbed = how.absorbed.into_iter().flat_map(|all| &all[range.clone()]);
                leverage.iter_mut().zip(absorbed).for_each(|(h, absorbed)| *h += absorbed);
                leverage.into_iter().map(|h| residual_scale(h, how.power)).collect::<Vec<_>>()
            });
            for (j, column) in series.onto.iter().flat_map(Matrix::column_iter).enumerate() {
                block.combine(column.as_slice(), onto.column_mut(j));
            }
            let (mut dense, mut coded, none) = (0, scores.coded.iter_mut(), scores.width as u32);
            let coefficients =
                series.coefficients.as_slice().chunks_exact(series.coefficients.nrows());
            for (coefficients, s) in coefficients.zip(0..) {
                let residuals = &mut residuals.column_mut(s as usize)[..block.rows];
                block.combine(coefficients, residuals);
                residuals
                    .iter_mut()
                    .zip(scales.iter().flatten())
                    .for_each(|(e, scale)| *e *= scale);
                let mut add_score = |column: &[f64]| {
                    multiply(scores.dense.column_mut(dense), column, residuals);
                    dense += 1;
                };
                if let Some(few) = &series.onto {
                    (0..few.ncols()).for_each(|j| add_score(onto.column(j)));
                    continue;
                }
                for (j, &position) in block.positions.iter().enumerate() {
                    if self.places[position].is_some() {
                        add_score(block.dense.column(j));
                    }
                }
                for (term, out) in block.coded.iter().zip(&mut coded) {
                    multiply(&mut out.values, &term.values, residuals);
                    for (out, &slot) in out.slots.iter_mut().zip(&term.slots) {
                        *out = self.places[slot as usize]
                            .map_or(none, |place| s * size + place as u32);
                    }
                }
            }
        }
        Ok(())
    }
}
