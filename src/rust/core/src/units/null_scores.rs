//! The scores that the bootstrap flips: the instruments times residuals on the controls alone,
//! which impose the null, rescaled for the controls' leverage and summed within each unit.

use super::scores::{Scored, joined};
use super::{Units, leading};
use crate::absorb::Effects;
use crate::covariance::Coordinates;
use crate::covariance::local::Context;
use crate::covariance::{Projection, Series};
use crate::numeric::linalg::{complement, cross_product, stack, unit};
use crate::numeric::order::sort_by_number;
use crate::numeric::triangular::cholesky_with;
use crate::{Matrix, Result, Vector};
use std::f64::consts::PI;

/// Units beyond this many, those of least leverage, are kept only as their covariance.
pub(crate) const MAX_FLIPPED: usize = 1000;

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

impl NullScores {
    /// From every unit's `scores`, and its share of the one instrument.
    pub(crate) fn of_one_instrument(
        scores: &Matrix,
        shares: &[f64],
        shear: Vector,
    ) -> Result<Self> {
        let mut kept = by_size(&scores.select_rows(&leading(shares, MAX_FLIPPED)), 1);
        let flipped = kept.nrows();
        if flipped < shares.len() {
            kept = stack(&kept, &remainder(&cross_product(scores), &cross_product(&kept))?);
        }
        Ok(Self { scores: kept, shear, flipped })
    }
}

impl Units<'_> {
    /// The scores of each outcome. The controls in `named` join the regressors, and `added`, which
    /// is what they add to the others in the orthonormal coordinates of the controls, joins the
    /// instruments.
    pub fn null_scores(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        named: &[usize],
        added: &Matrix,
    ) -> Result<Vec<NullScores>> {
        let (instruments, outcomes) =
            (coordinates.instruments_with(added), coordinates.each_outcome());
        let series = Vec::from_iter(outcomes.iter().map(|own| null_series(own, named, added)));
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
        let wanted = Vec::from_iter(series.iter().map(|series| Scored {
            series,
            tested: &tested,
            power: 1,
        }));
        let pass = (coordinates.extra(), context);
        let keep = |all: &mut Vec<_>, _: &_, scores| all.push(scores);
        let runs = self.fold_scores((&members, &chosen), pass, &wanted, keep)?.concat();
        let sorted = |i: usize| by_size(&joined(runs.iter().map(|run| &run[i])), tested.ncols());
        let mut each = Vec::from_iter((0..outcomes.len()).map(sorted));
        if members.count > MAX_FLIPPED {
            // A cluster is costly to rescale, so those that are done are not done again.
            let done = if self.ids.is_some() { &chosen[..] } else { &[] };
            let wanted = (series, &instruments);
            let rest = self.covariances(coordinates, &members, context, wanted, 1, done)?;
            for (scores, rest) in each.iter_mut().zip(rest) {
                let flipped = cross_product(scores);
                let total = if done.is_empty() { rest } else { rest + &flipped };
                *scores = stack(scores, &remainder(&total, &flipped)?);
            }
        }
        let kept = |(scores, own): (Matrix, Coordinates)| NullScores {
            scores,
            shear: own.shear(),
            flipped: chosen.len(),
        };
        Ok(each.into_iter().zip(outcomes).map(kept).collect())
    }
}

/// The residuals under the null, with the projection that they are left by.
fn null_series(coordinates: &Coordinates, named: &[usize], added: &Matrix) -> Series {
    let (layout, all_controls) = (coordinates.layout, coordinates.controls());
    let (moved, width) = (&all_controls * added, coordinates.width());
    let targets = coordinates.targets().into_iter().chain(named.iter().map(|&j| unit(width, j)));
    let mut residuals: Vec<Vector> = targets
        .map(|target| {
            let regained = &moved * added.tr_mul(&coordinates.on_controls(&target));
            coordinates.residual(&target, layout.controls) + coordinates.on_raw_columns(&regained)
        })
        .collect();
    if residuals.len() == 2 {
        let regressor = unit(width, layout.exogenous());
        residuals.push(&residuals[1] - coordinates.residual(&regressor, layout.exogenous()));
    }
    let controls = if named.is_empty() { all_controls } else { all_controls * complement(added) };
    let leverage: Option<Projection> = Some(coordinates.projection(&controls));
    Series::new(Matrix::from_columns(&residuals), leverage)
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
pub fn remainder(total: &Matrix, flipped: &Matrix) -> Result<Matrix> {
    let ridge = total.diagonal() * 1e-12;
    let mut left = total - flipped + Matrix::from_diagonal(&ridge);
    cholesky_with(&mut left, |j, _, pivot| Ok(if pivot > 0.5 * ridge[j] { pivot } else { 0.0 }))?;
    Ok(left)
}
