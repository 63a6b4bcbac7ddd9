//! Each unit's own scores, for several series in one pass.

use super::{Members, Units};
use crate::covariance::Series;
use crate::covariance::local::{Context, Hat, Local};
use crate::covariance::residual_scale;
use crate::reduce::block::Loader;
use crate::reduce::rows::blocks;
use crate::reduce::{Design, Rows};
use crate::runtime::Checkpoint;
use crate::{Matrix, Result};

/// The single rows in a run, the most tasks, and the most numbers in all their sums.
const ROWS_A_RUN: usize = 2048;
const MAX_TASKS: usize = 32;
const MAX_DOUBLES: usize = 1 << 20;

/// The products of some combinations with a series' residuals.
pub(super) struct Scored<'a> {
    pub series: &'a Series,
    /// The combinations, with a row for each position of a block.
    pub tested: &'a Matrix,
    /// The residuals are rescaled by `(I - H)^(-power/2)`, if the series has a projection.
    pub power: i32,
}

impl Scored<'_> {
    fn width(&self) -> usize {
        self.series.count() * self.tested.ncols()
    }
}

impl Units<'_> {
    /// Cuts the `chosen` units into runs, and passes each run with its scores to `add`. Those are
    /// a matrix for each of the `wanted`, with a row for each unit. Gives what each task made.
    pub(super) fn fold_scores<T: Default + Send>(
        &self,
        (members, chosen): (&Members, &[usize]),
        (extra, context): (&Matrix, Context),
        wanted: &[Scored],
        add: impl Fn(&mut T, &[usize], Vec<Matrix>) + Sync,
    ) -> Result<Vec<T>> {
        let Rows { design, runtime } = self.rows;
        let of_rows = self.ids.is_none();
        let effects = context.effects.filter(|_| of_rows);
        let absorbed = effects.map(|hat| hat.diagonal(runtime)).transpose()?;
        let widest = wanted.iter().map(Scored::width).fold(1, usize::max);
        let tasks = (MAX_DOUBLES / widest.pow(2)).clamp(2, MAX_TASKS);
        let size = chosen.len().div_ceil(tasks).max(if of_rows { ROWS_A_RUN } else { 2 });
        let shares: Vec<&[usize]> = chosen.chunks(size).collect();
        runtime.map(shares.len(), |i, check| {
            let mut found = T::default();
            for run in shares[i].chunks(ROWS_A_RUN) {
                let scores = if of_rows {
                    row_scores(design, run, extra, absorbed.as_deref(), wanted, check)?
                } else {
                    group_scores(design, (members, run), (extra, context), wanted, check)?
                };
                add(&mut found, run, scores);
            }
            Ok(found)
        })
    }
}

/// Adds to a sum that may still be empty.
pub(super) fn accumulate(sum: &mut Matrix, part: Matrix) {
    if sum.is_empty() { *sum = part } else { *sum += part }
}

/// For units that are single rows, whose hat matrices are numbers.
fn row_scores(
    design: &Design,
    rows: &[usize],
    extra: &Matrix,
    absorbed: Option<&[f64]>,
    wanted: &[Scored],
    check: Checkpoint,
) -> Result<Vec<Matrix>> {
    let mut loader = Loader::new(design, extra);
    let order: Vec<u32> = rows.iter().map(|&row| row as u32).collect();
    let mut all: Vec<_> = wanted.iter().map(|w| Matrix::zeros(rows.len(), w.width())).collect();
    for range in blocks(0..rows.len()) {
        check()?;
        loader.load(range.clone(), Some(&order))?;
        let block = &loader.block;
        let combined = |all: &Matrix| {
            let mut values = Matrix::zeros(block.rows, all.ncols());
            let columns = values.as_mut_slice().chunks_exact_mut(block.rows);
            columns.zip(all.column_iter()).for_each(|(out, c)| block.combine(c.as_slice(), out));
            values
        };
        for (Scored { series, tested, power }, scores) in wanted.iter().zip(&mut all) {
            if scores.is_empty() {
                continue;
            }
            let (mut residuals, instruments) = (combined(&series.coefficients), combined(tested));
            for (i, h) in series.leverage.iter().flat_map(|p| p.diagonal(block)).enumerate() {
                let absorbed = absorbed.map_or(0.0, |all| all[rows[range.start + i]]);
                residuals.row_mut(i).scale_mut(residual_scale(h + absorbed, *power));
            }
            let (k, mut scores) = (tested.ncols(), scores.rows_range_mut(range.clone()));
            for (j, mut score) in scores.column_iter_mut().enumerate() {
                score.cmpy(1.0, &residuals.column(j / k), &instruments.column(j % k), 0.0);
            }
        }
    }
    Ok(all)
}

fn group_scores(
    design: &Design,
    (members, units): (&Members, &[usize]),
    (extra, context): (&Matrix, Context),
    wanted: &[Scored],
    check: Checkpoint,
) -> Result<Vec<Matrix>> {
    let mut local = Local::new(design, extra, context);
    let mut all: Vec<_> = wanted.iter().map(|w| Matrix::zeros(units.len(), w.width())).collect();
    for (i, &unit) in units.iter().enumerate() {
        check()?;
        local.load(&members.of(unit))?;
        for (Scored { series, tested, power }, scores) in wanted.iter().zip(&mut all) {
            if scores.is_empty() {
                continue;
            }
            let hat = series.leverage.as_ref().map(|p| Hat::new(p, context));
            let products = local.scores(&series.coefficients, hat.as_ref(), *power);
            let own = tested.select_rows(&local.touched).transpose() * products;
            scores.row_mut(i).copy_from_slice(own.as_slice());
        }
    }
    Ok(all)
}

/// Runs of rows, one under another.
pub(super) fn joined<'a>(runs: impl Iterator<Item = &'a Matrix> + Clone) -> Matrix {
    let width = runs.clone().map(Matrix::ncols).max().unwrap_or(0);
    let (mut all, mut start) = (Matrix::zeros(runs.clone().map(Matrix::nrows).sum(), width), 0);
    for run in runs {
        all.rows_mut(start, run.nrows()).copy_from(run);
        start += run.nrows();
    }
    all
}
