//! A few hundred rows of the model matrix, made on demand.

use super::design::{Design, Part, Values, real};
use super::kernel::{BLOCK_ROWS, Panel};
use crate::numeric::vectorised::vectorised;
use crate::{Error, Matrix, Result};
use std::ops::Range;

/// For each row, which column of a coded term is not zero, and its value.
#[derive(Clone)]
pub struct CodedRows {
    /// A position, or the block's width for none.
    pub slots: Vec<u32>,
    pub values: Vec<f64>,
}

/// Rows of a matrix with dense columns and coded terms.
pub struct Block {
    pub rows: usize,
    /// The number of columns of the matrix.
    pub width: usize,
    /// The position in the matrix of each column of `dense`.
    pub positions: Vec<usize>,
    pub dense: Panel,
    pub coded: Vec<CodedRows>,
}

impl Block {
    /// An empty block.
    pub fn new(width: usize, positions: Vec<usize>, coded_terms: usize) -> Self {
        let term = CodedRows { slots: vec![0; BLOCK_ROWS], values: vec![0.0; BLOCK_ROWS] };
        let dense = Panel::new(positions.len());
        Self { rows: 0, width, positions, dense, coded: vec![term; coded_terms] }
    }

    /// Adds a row to `out`, which has an entry for each column.
    pub fn add_row(&self, row: usize, out: &mut [f64]) {
        for (j, &position) in self.positions.iter().enumerate() {
            out[position] += self.dense.column(j)[row];
        }
        for term in &self.coded {
            if let Some(entry) = out.get_mut(term.slots[row] as usize) {
                *entry += term.values[row];
            }
        }
    }

    /// Writes the combination of the leading columns that `coefficients` gives to `out`.
    pub fn combine(&self, coefficients: &[f64], out: &mut [f64]) {
        let coefficient = |position: usize| coefficients.get(position).copied().unwrap_or(0.0);
        let out = &mut out[..self.rows];
        out.fill(0.0);
        let terms = self.positions.iter().enumerate();
        let terms = terms.map(|(j, &position)| (coefficient(position), self.dense.column(j)));
        let (mut terms, rows) = (terms.filter(|term| term.0 != 0.0), self.rows);
        vectorised(
            #[inline(always)]
            || {
                // Four at a time, so that the sums are read and written less often.
                while let Some((a, w)) = terms.next() {
                    let [(b, x), (c, y), (d, z)] =
                        [(); 3].map(|()| terms.next().unwrap_or((0.0, w)));
                    let (w, x, y, z) = (&w[..rows], &x[..rows], &y[..rows], &z[..rows]);
                    for (i, sum) in out[..rows].iter_mut().enumerate() {
                        *sum = *sum + a * w[i] + b * x[i] + c * y[i] + d * z[i];
                    }
                }
            },
        );
        for term in &self.coded {
            for ((sum, &slot), value) in out.iter_mut().zip(&term.slots).zip(&term.values) {
                *sum += coefficient(slot as usize) * value;
            }
        }
    }
}

/// The stored rows that a block is made from.
enum Source {
    Run(Range<usize>),
    Scattered(Vec<usize>),
}

impl Source {
    /// Rows that happen to follow each other are read as a run, which is faster.
    fn of(rows: Vec<usize>) -> Self {
        match rows.first() {
            Some(&first) if rows.iter().copied().eq(first..first + rows.len()) => {
                Self::Run(first..first + rows.len())
            }
            _ => Self::Scattered(rows),
        }
    }
    /// Calls `update` on each output with its row's element of `data`.
    #[inline(always)]
    fn each<T: Copy, U>(&self, data: &[T], out: &mut [U], mut update: impl FnMut(&mut U, T)) {
        match self {
            Self::Run(range) => {
                for (o, &x) in out.iter_mut().zip(&data[range.clone()]) {
                    update(o, x);
                }
            }
            Self::Scattered(rows) => {
                for (o, &i) in out.iter_mut().zip(rows) {
                    update(o, data[i]);
                }
            }
        }
    }

    #[inline(always)]
    fn each_value(&self, part: &Part, out: &mut [f64], update: impl Fn(&mut f64, f64)) {
        match part {
            Part::Numeric(Values::Real(data)) => self.each(data, out, update),
            Part::Numeric(Values::Integer(data)) => self.each(data, out, |o, x| update(o, real(x))),
            Part::Lookup(codes, table) => self.each(codes.codes, out, |o, code| {
                update(o, table.get(codes.level(code)).copied().unwrap_or(f64::NAN));
            }),
        }
    }

    /// Writes the product of the parts less `shift`, times the roots of the weights.
    #[inline(always)]
    fn fill(&self, parts: &[Part], shift: f64, roots: Option<&[f64]>, out: &mut [f64]) {
        match parts {
            [] => out.fill(1.0),
            [only] => self.each_value(only, out, |o, x| *o = x - shift),
            [first, middle @ .., last] => {
                self.each_value(first, out, |o, x| *o = x);
                middle.iter().for_each(|part| self.each_value(part, out, |o, x| *o *= x));
                self.each_value(last, out, |o, x| *o = *o * x - shift);
            }
        }
        if let Some(roots) = roots {
            out.iter_mut().zip(roots).for_each(|(o, root)| *o *= root);
        }
    }
}

/// Makes blocks of a design's shifted, weighted columns and of combinations of them.
pub struct Loader<'a> {
    design: &'a Design<'a>,
    extra: &'a Matrix,
    scratch: Vec<f64>,
    pub block: Block,
}

impl<'a> Loader<'a> {
    /// The columns of `extra` take the positions after the design's.
    pub fn new(design: &'a Design<'a>, extra: &'a Matrix) -> Self {
        let width = design.width() + extra.ncols();
        let positions = design.dense.iter().map(|c| c.position).chain(design.width()..width);
        let block = Block::new(width, positions.collect(), design.coded.len());
        Self { design, extra, scratch: vec![0.0; BLOCK_ROWS], block }
    }

    /// Loads these rows of those in use, or these elements of `order` if there is one.
    pub fn load(&mut self, range: Range<usize>, order: Option<&[u32]>) -> Result<()> {
        let design = self.design;
        self.block.rows = range.len();
        let source = match order {
            None if design.is_contiguous() => Source::Run(range.clone()),
            None => Source::of(range.clone().map(|i| design.stored(i)).collect()),
            Some(order) => Source::of(
                order[range.clone()].iter().map(|&i| design.stored(i as usize)).collect(),
            ),
        };
        let mut filled = Ok(());
        vectorised(
            #[inline(always)]
            || filled = self.fill(&source),
        );
        filled?;
        match (&design.fit, order) {
            (Some(fit), Some(order)) => fit.subtract(&order[range], &mut self.block.dense),
            (Some(fit), None) => {
                fit.subtract(&Vec::from_iter(range.map(|i| i as u32)), &mut self.block.dense);
            }
            (None, _) => {}
        }
        for (j, coefficients) in self.extra.as_slice().chunks_exact(design.width()).enumerate() {
            self.block.combine(coefficients, &mut self.scratch);
            self.block.dense.column_mut(design.dense.len() + j).copy_from_slice(&self.scratch);
        }
        Ok(())
    }

    #[inline(always)]
    fn fill(&mut self, source: &Source) -> Result<()> {
        let (design, rows) = (self.design, self.block.rows);
        if let Some(weights) = design.weights {
            source.each_value(&Part::Numeric(weights), &mut self.scratch[..rows], |o, w| {
                *o = w.sqrt()
            });
        }
        let roots = design.weights.map(|_| &self.scratch[..rows]);
        for (j, column) in design.dense.iter().enumerate() {
            let out = &mut self.block.dense.column_mut(j)[..rows];
            source.fill(&column.parts, design.shifts[column.position], roots, out);
        }
        let (end, none) = (design.width() as u32, self.block.width as u32);
        let mut missing = false;
        for (term, out) in design.coded.iter().zip(&mut self.block.coded) {
            source.fill(&term.multiplier, 0.0, roots, &mut out.values[..rows]);
            missing |= !out.values[..rows].iter().fold(true, |all, x| all & x.is_finite());
            let slots = &mut out.slots[..rows];
            slots.fill(term.start as u32);
            for (codes, offsets) in &term.factors {
                source.each(codes.codes, slots, |slot, code| {
                    match offsets.get(codes.level(code)) {
                        Some(offset) => *slot += offset,
                        None => missing = true,
                    }
                });
            }
            slots.iter_mut().for_each(|slot| *slot = if *slot < end { *slot } else { none });
        }
        if missing { Err(Error::NonFinite) } else { Ok(()) }
    }
}
