//! Point estimates and the regressions beside them.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::model::estimate::{two_stage, two_step};

/// The endogenous coefficients by OLS, 2SLS, LIML or Fuller's estimator.
#[extendr]
fn rs_estimate(fitted: Robj, estimator: &str) -> Robj {
    answer(None, |_| {
        let model = model(&fitted)?;
        Ok(from_vector(&match estimator {
            "OLS" => model.ordinary()?,
            "LIML" => model.liml()?,
            "Fuller" => model.fuller(number(&fitted, "residual_df")?)?,
            _ => two_stage(&model.classical_form(&[]))?.coefficients,
        }))
    })
}

#[extendr]
fn rs_control_coefficients(fitted: Robj, beta: Robj) -> Robj {
    answer(None, |_| Ok(from_vector(&model(&fitted)?.control_coefficients(&vector(&beta)?))))
}

#[extendr]
fn rs_estimate_covariance(fitted: Robj, divisor: f64, with_controls: bool) -> Robj {
    answer(None, |_| {
        Ok(from_matrix(&model(&fitted)?.two_stage_covariance(divisor, with_controls)?))
    })
}

/// `NULL` if the model was saved without it.
#[extendr]
fn rs_ordinary_covariance(fitted: Robj, divisor: f64) -> Robj {
    answer(None, |_| {
        Ok(or_null(model(&fitted)?.ordinary_covariance(divisor)?.as_ref().map(from_matrix)))
    })
}

#[extendr]
fn rs_instrument_coefficients(fitted: Robj) -> Robj {
    answer(None, |_| {
        let (estimates, errors) = model(&fitted)?.instrument_coefficients()?;
        Ok(list!(estimates = from_matrix(&estimates), errors = from_matrix(&errors)))
    })
}

#[extendr]
fn rs_own_estimates(fitted: Robj) -> Robj {
    answer(None, |_| Ok(from_matrix(&model(&fitted)?.own_estimates()?)))
}

#[extendr]
fn rs_endogeneity(fitted: Robj, residual_df: f64) -> Robj {
    answer(None, |_| model(&fitted)?.endogeneity(residual_df))
}

#[extendr]
fn rs_two_step(fitted: Robj) -> Robj {
    answer(None, |_| {
        let fit = two_step(&model(&fitted)?.restricted_form()?)?;
        Ok(list!(
            coefficients = from_vector(&fit.coefficients),
            covariance = from_matrix(&fit.covariance),
            j = fit.j
        ))
    })
}

extendr_module! {
    mod estimate;
    fn rs_estimate;
    fn rs_control_coefficients;
    fn rs_estimate_covariance;
    fn rs_ordinary_covariance;
    fn rs_instrument_coefficients;
    fn rs_own_estimates;
    fn rs_endogeneity;
    fn rs_two_step;
}
