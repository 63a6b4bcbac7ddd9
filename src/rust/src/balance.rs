//! The joint test that the instruments move none of several outcomes.

use crate::convert::*;
use crate::covariance::with_rows;
use crate::units::read_units;
use crate::ways::drawing;
use extendr_api::prelude::{RMatrix, Robj, extendr, extendr_module, list};
use girtest_core::inference::ways::largest::adjusted;
use girtest_core::memory::require;

/// The `units` have any `ids`, the `regressor` from 1, and whether the variance `leaves_out` each.
#[extendr]
fn rs_balance(reduction: Robj, fitted: Robj, units: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (regressor, leaves_out) =
            (count(&units, "regressor")? - 1, count(&units, "leaves_out")? == 1);
        let (found, scores) =
            with_rows(&reduction, &model(&fitted)?, runtime, |rows, coordinates, effects| {
                let units = read_units(&units, rows)?;
                let (count, outcomes) = units.balance_shape(coordinates)?;
                require(count, outcomes)?;
                let mut scores = RMatrix::<f64>::new(count, outcomes);
                let room = scores.data_mut();
                Ok((units.balance(coordinates, effects, regressor, leaves_out, room)?, scores))
            })?;
        Ok(list!(
            scores = scores,
            pairs = from_vector(&found.pairs),
            statistics = from_vector(&found.statistics),
            moments = from_vector(&found.moments),
            left_out = from_vector(&found.left_out),
            reach = found.reach
        ))
    })
}

/// With the model's own covariance, the variance of the outcome's fit along that of a `regressor`.
#[extendr]
fn rs_variance_at_zero(fitted: Robj, regressor: usize) -> Robj {
    answer(None, |_| {
        let form = model(&fitted)?.reduced_form(&[])?;
        Ok(form.moments().variance_along(&form.projected.column(regressor).normalize())[(0, 0)])
    })
}

/// The `law` has the `scores` and `pairs`, the `draws` and any `seed`.
#[extendr]
fn rs_largest(law: Robj, thresholds: Vec<f64>, two_sided: bool, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (scores, pairs) = (view(&field(&law, "scores")?)?, vector(&field(&law, "pairs")?)?);
        adjusted((scores, &pairs), &thresholds, two_sided, drawing(&law)?, runtime)
    })
}

extendr_module! {
    mod balance;
    fn rs_balance;
    fn rs_variance_at_zero;
    fn rs_largest;
}
