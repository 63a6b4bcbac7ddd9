//! The scores that the bootstrap flips: the instruments times residuals on the controls alone,
//! which impose the null, rescaled for the controls' leverage and summed within each unit.

use super::coordinates::Coordinates;
use super::leverage::residual_scale;
use super::local::{Context, Hat, Local};
use super::units::{Units, leading};
use super::{Projection, Series};
use crate::absorb::Effects;
use crate::numeric::linalg::{complement, cross_product, stack, unit};
use crate::numeric::order::sort_by_number;
use crate::numeric::triangular::cholesky_with;
use crate::reduce::block::Loader;
use crate::reduce::rows::blocks;
use crate::{Matrix, Result, Vector};
use std::f64::consts::PI;

/// Units beyond this many, those of least leverage, are kept only as their covariance.
const MAX_FLIPPED: usize = 1000;
const UNITS_A_TASK: usize = 64;

/// Scores whose outer products add up to the covariance. Their number does not grow with the rows.
#[derive(Clone)]
pub struct NullScores {
    /// A row for each score, and `k` columns for each series: the outcome less `shear` times the
    /// regressors, the regressors, any named controls, and for one regressor its first-stage fit.
    pub scores: Matrix,
    pub shear: Vector,
    /// How many of the first rows are units to flip. The rest stand for a sum of many small units,
    /// and get normal weights.
    pub flipped: usize,
}

impl Units<'_> {
    /// The controls in `named` join the regressors, and `added`, which is what they add to the
    /// others in the orthonormal coordinates of the controls, joins the instruments.
    pub fn null_scores(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        named: &[usize],
        added: &Matrix,
    ) -> Result<NullScores> {
        let (instruments, series) = null_series(coordinates, named, added);
        let members = self.members()?;
        let hat = effects
            .map(|effects| effects.quick_hat(members.count, self.rows.runtime))
            .transpose()?;
        let context = Context { effects: hat.as_ref(), weighting: None };
        let tested = coordinates.projection(&instruments).columns;
        let chosen = match members.count {
            ..=MAX_FLIPPED => (0..members.count).collect(),
            _ => leading(&self.leverage(coordinates, &coordinates.instruments())?, MAX_FLIPPED),
        };
        let rows: Vec<Vec<u32>> = chosen.iter().map(|&unit| members.of(unit)).collect();
        let scores = match self.ids {
            Some(_) => self.scores(&rows, coordinates.extra(), context, &series, &tested)?,
            None => {
                self.row_scores(&rows.concat(), coordinates.extra(), context, &series, &tested)?
            }
        };
        let mut scores = by_size(&scores, tested.ncols());
        if members.count > MAX_FLIPPED {
            let (wanted, flipped) = ((series, &instruments), cross_product(&scores));
            // A cluster is costly to rescale, so those that are done are not done again.
            let total = match self.ids {
                Some(_) => {
                    self.covariance(coordinates, &members, context, wanted, 1, &chosen)? + &flipped
                }
                None => self.covariance(coordinates, &members, context, wanted, 1, &[])?,
            };
            scores = stack(&scores, &remainder(&total, &flipped)?);
        }
        Ok(NullScores { scores, shear: coordinates.shear(), flipped: chosen.len() })
    }

    /// [`Self::scores`] for units that are single rows, whose hat matrices are numbers.
    fn row_scores(
        &self,
        rows: &[u32],
        extra: &Matrix,
        context: Context,
        series: &Series,
        tested: &Matrix,
    ) -> Result<Matrix> {
        let absorbed = context.effects.map(|hat| hat.diagonal(self.rows.runtime)).transpose()?;
        let (mut loader, k) = (Loader::new(self.rows.design, extra), tested.ncols());
        let mut scores = Matrix::zeros(rows.len(), series.count() * k);
        for range in blocks(0..rows.len()) {
            loader.load(range.clone(), Some(rows))?;
            let block = &loader.block;
            let combined = |all: &Matrix| {
                let mut values = Matrix::zeros(block.rows, all.ncols());
                let columns = values.as_mut_slice().chunks_exact_mut(block.rows);
                columns
                    .zip(all.column_iter())
                    .for_each(|(out, c)| block.combine(c.as_slice(), out));
                values
            };
            let (mut residuals, instruments) = (combined(&series.coefficients), combined(tested));
            for (i, h) in series.leverage.iter().flat_map(|p| p.diagonal(block)).enumerate() {
                let absorbed =
                    absorbed.as_ref().map_or(0.0, |all| all[rows[range.start + i] as usize]);
                residuals.row_mut(i).scale_mut(residual_scale(h + absorbed, 1));
            }
            for (j, mut score) in scores.rows_range_mut(range).column_iter_mut().enumerate() {
                score.cmpy(1.0, &residuals.column(j / k), &instruments.column(j % k), 0.0);
            }
        }
        Ok(scores)
    }

    fn scores(
        &self,
        units: &[Vec<u32>],
        extra: &Matrix,
        context: Context,
        series: &Series,
        tested: &Matrix,
    ) -> Result<Matrix> {
        let (design, hat) =
            (self.rows.design, series.leverage.as_ref().map(|p| Hat::new(p, context)));
        let size = UNITS_A_TASK.min(units.len().div_ceil(8));
        let parts = self.rows.runtime.map(units.len().div_ceil(size), |task, check| {
            let (mut local, mut found) = (Local::new(design, extra, context), Vec::new());
            for members in units.iter().skip(task * size).take(size) {
                check()?;
                local.load(members)?;
                let products = local.scores(&series.coefficients, hat.as_ref(), 1);
                found.extend(tested.select_rows(&local.touched).tr_mul(&products).iter());
            }
            Ok(found)
        })?;
        Ok(Matrix::from_row_slice(units.len(), series.count() * tested.ncols(), &parts.concat()))
    }
}

/// The instruments of the null, and its residuals with the projection that they are left by.
fn null_series(coordinates: &Coordinates, named: &[usize], added: &Matrix) -> (Matrix, Series) {
    let (layout, all_controls) = (coordinates.layout, coordinates.controls());
    let (moved, instruments) = (&all_controls * added, coordinates.instruments_with(added));
    let targets =
        coordinates.targets().into_iter().chain(named.iter().map(|&j| unit(layout.width(), j)));
    let mut residuals: Vec<Vector> = targets
        .map(|target| {
            let regained = &moved * added.tr_mul(&coordinates.on_controls(&target));
            coordinates.residual(&target, layout.controls) + coordinates.on_raw_columns(&regained)
        })
        .collect();
    if residuals.len() == 2 {
        let regressor = unit(layout.width(), layout.exogenous());
        residuals.push(&residuals[1] - coordinates.residual(&regressor, layout.exogenous()));
    }
    let controls = if named.is_empty() { all_controls } else { all_controls * complement(added) };
    let leverage: Option<Projection> = Some(coordinates.projection(&controls));
    (instruments, Series::new(Matrix::from_columns(&residuals), leverage))
}

/// Sorts scores by a size that no choice of units or of the instruments' basis changes, so that the
/// order of the rows does not decide which signs each gets.
fn by_size(scores: &Matrix, k: usize) -> Matrix {
    let [outcome, regressor] = [0, k].map(|start| scores.columns(start, k).normalize());
    let size = |i: usize| outcome.row(i).norm_squared() + PI * regressor.row(i).norm_squared();
    let mut order: Vec<(f64, usize)> = (0..scores.nrows()).map(size).zip(0..).collect();
    sort_by_number(&mut order, |entry| entry.0);
    scores.select_rows(order.iter().map(|entry| &entry.1))
}

/// Rows whose cross-products are what the `flipped` leave of `total`. A ridge at the level of the
/// rounding keeps the factorisation stable if that is singular.
fn remainder(total: &Matrix, flipped: &Matrix) -> Result<Matrix> {
    let ridge = total.diagonal() * 1e-12;
    let mut left = total - flipped + Matrix::from_diagonal(&ridge);
    cholesky_with(&mut left, |j, _, pivot| Ok(if pivot > 0.5 * ridge[j] { pivot } else { 0.0 }))?;
    Ok(left)
}
