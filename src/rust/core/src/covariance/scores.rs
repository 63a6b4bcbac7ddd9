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
    /// The distinct combinations of all the series, which several outcomes share; and their values.
    distinct: Vec<&'a [f64]>,
    values: Panel,
    /// For each series, the places among those of its residuals and of its few combinations.
    wanted: Vec<[Vec<usize>; 2]>,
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
        let mut distinct = Vec::new();
        let mut find = |all: Option<&'a Matrix>| {
            let columns = all.into_iter().flat_map(|all| all.as_slice().chunks_exact(all.nrows()));
            Vec::from_iter(columns.map(|column| {
                distinct.iter().position(|&other| other == column).unwrap_or_else(|| {
                    distinct.push(column);
                    distinct.len() - 1
                })
            }))
        };
        let own =
            |series: &'a Series| [Some(&series.coefficients), series.onto.as_ref()].map(&mut find);
        let wanted = plan.series.iter().map(own).collect();
        let values = Panel::new(distinct.len());
        let scores = plan.series.iter().map(block).collect();
        let residuals = plan.series.iter().map(|series| Panel::new(series.count())).collect();
        Self { loader, plan, places, rescaling, distinct, values, wanted, residuals, scores }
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
        for (j, column) in self.distinct.iter().enumerate() {
            block.combine(column, self.values.column_mut(j));
        }
        let outputs = self.scores.iter_mut().zip(&mut self.residuals);
        for ((series, [own, onto]), (scores, residuals)) in
            self.plan.series.iter().zip(&self.wanted).zip(outputs)
        {
            scores.rows = block.rows;
            let scales = series.leverage.as_ref().zip(self.rescaling).map(|(projection, how)| {
                let mut leverage = projection.diagonal(block);
                let absorbed = how.absorbed.into_iter().flat_map(|all| &all[range.clone()]);
                leverage.iter_mut().zip(absorbed).for_each(|(h, absorbed)| *h += absorbed);
                leverage.into_iter().map(|h| residual_scale(h, how.power)).collect::<Vec<_>>()
            });
            let (mut dense, mut coded, none) = (0, scores.coded.iter_mut(), scores.width as u32);
            for (&place, s) in own.iter().zip(0..) {
                let residuals = &mut residuals.column_mut(s as usize)[..block.rows];
                residuals.copy_from_slice(&self.values.column(place)[..block.rows]);
                residuals
                    .iter_mut()
                    .zip(scales.iter().flatten())
                    .for_each(|(e, scale)| *e *= scale);
                let mut add_score = |column: &[f64]| {
                    multiply(scores.dense.column_mut(dense), column, residuals);
                    dense += 1;
                };
                if series.onto.is_some() {
                    onto.iter().for_each(|&place| add_score(self.values.column(place)));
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
