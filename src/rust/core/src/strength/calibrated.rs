//! Intervals for the concentration when the robust covariance cannot be taken as known.
//!
//! The first stage's estimate is stretched towards zero and away from it until every way's test
//! rejects it. Those two distances replace the chi-square radius, so the interval reaches zero
//! whenever some way finds no first stage. It is then widened for the error in the variance that
//! the concentration is measured against.

use super::concentration::{projected_ellipsoid, symmetric_range};
use super::first_stage::effective_f;
use crate::distributions::chi_square_critical;
use crate::inference::ways::Way;
use crate::model::reduced_form::{ReducedForm, weights};
use crate::numeric::linalg::unit;
use crate::numeric::roots::try_root;
use crate::runtime::Checkpoint;
use crate::units::null_scores::NullScores;
use crate::{Matrix, Result, Runtime};

/// A multiple of the estimate that is this many Wald radii away, and not rejected, is as good as
/// infinite.
const FURTHEST: f64 = 1e3;

/// How far the estimate can be stretched, as a share of itself: towards zero, and away from it.
pub type Reach = [f64; 2];

/// The reach under a way whose AR test has one critical value.
pub fn fixed_reach(way: &Way, critical: f64) -> Result<Reach> {
    let distance = (critical / way.form().wald(&unit(2, 1))?).sqrt();
    Ok([if distance < 1.0 { distance } else { f64::INFINITY }, distance])
}

/// The reach under a way that flips the scores in `null`.
pub fn flipped_reach(
    way: &Way,
    form: &ReducedForm,
    null: &NullScores,
    alpha: f64,
    runtime: &Runtime,
) -> Result<Reach> {
    // The regressor is now the outcome, and its fit the regressor, which leaves no residual.
    let mut stretched =
        form.assuming_iid().in_basis(&Matrix::from_row_slice(2, 2, &[0.0, 0.0, 1.0, 1.0]));
    stretched.residual.column_mut(1).fill(0.0);
    let bootstrap = way.of_first_stage(stretched, null)?;
    let margin = |multiple: f64| bootstrap.ar_margin(&weights(&[multiple]), alpha);

    let step =
        (chi_square_critical(alpha, form.instruments as f64) / form.wald(&unit(2, 1))?).sqrt();
    let edge = |sign: f64, limit: f64, check: Checkpoint| {
        let margin = |multiple: f64| check().and_then(|()| margin(multiple));
        let mut inside = (1.0, -1.0);
        for distance in std::iter::successors(Some(step), |d| (*d < limit).then_some(1.5 * d)) {
            let multiple = 1.0 + sign * distance.min(limit);
            let next = (multiple, margin(multiple)?);
            if next.1 > 0.0 {
                return try_root(margin, inside, next, 1e-10 * step).map(|t| (t - 1.0).abs());
            }
            inside = next;
        }
        Ok(f64::INFINITY)
    };
    let reach = runtime.map_checked(2, |side, check| match side {
        0 if margin(0.0)? <= 0.0 => Ok(f64::INFINITY),
        0 => edge(-1.0, 1.0, check),
        _ => edge(1.0, FURTHEST * step, check),
    })?;
    Ok([reach[0], reach[1]])
}

/// For one regressor, from the largest reach among the ways. `effective` and `guarded` count the
/// units of the scarcest, as if their variances were equal and as if they grew with leverage.
pub fn concentration(
    form: &ReducedForm,
    [below, above]: Reach,
    (effective, guarded): (f64, f64),
    alpha: f64,
) -> Result<(f64, f64)> {
    let k = form.instruments;
    let (wald, usual) = (form.wald(&unit(2, 1))?, chi_square_critical(alpha, k as f64));
    let variance_df = (effective - 1.0).min(guarded.max(effective / 3.0)).max(1.0);
    // A residual falls short by its unit's leverage, and so its square by twice that.
    let shortfall = 1.0 + 2.0 * (k + 1) as f64 / effective;
    let critical = [below, above].map(|distance| usual.max(wald * distance * distance));
    let (least, most) = if k > 1 && critical.iter().any(|critical| critical.is_finite()) {
        projected_ellipsoid(&form.moments(), critical)?
    } else {
        let (lower, upper) = symmetric_range(wald, 1.0, alpha);
        let end =
            |sign: f64, critical: f64| (wald.sqrt() + sign * critical.sqrt()).max(0.0).powi(2);
        (lower.min(end(-1.0, critical[0])), upper.max(end(1.0, critical[1])))
    };
    let estimate = effective_f(form, 0)?;
    let widening = |end: f64, tail: f64| {
        (end / estimate)
            .ln()
            .hypot((chi_square_critical(tail, variance_df) / variance_df).ln())
            .exp()
    };
    Ok((
        estimate / widening(least, 1.0 - 0.5 * alpha) / shortfall,
        estimate * widening(most, 0.5 * alpha),
    ))
}
