//! The strength of the instruments.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::distributions::chi_square_critical;
use girtest_core::model::reduced_form::ReducedForm;
use girtest_core::strength::distortion::{Curves, Measure, median_bias};
use girtest_core::strength::first_stage::{self, Directions};
use girtest_core::strength::robust_distortion::Spectrum;
use girtest_core::strength::{concentration, effective_f, lewis_mertens};

/// A statistic that does not exist for this model is NaN.
#[extendr]
fn rs_first_stage(fitted: Robj) -> Robj {
    answer(None, |_| {
        let model = model(&fitted)?;
        let (classical, form) = (model.classical_form(&[]), model.reduced_form(&[]));
        let directions = Directions::new(&classical).ok();
        let each = |form: &Result<ReducedForm>,
                    statistic: &dyn Fn(&ReducedForm, usize) -> Result<f64>| {
            let of = |j: usize| form.as_ref().ok().and_then(|form| statistic(form, j).ok());
            (0..classical.regressors()).map(|j| of(j).unwrap_or(f64::NAN)).collect::<Vec<_>>()
        };
        let rank = |form: &Result<ReducedForm>| {
            let both = directions.as_ref().zip(form.as_ref().ok());
            both.and_then(|(d, form)| d.rank_statistic(form).ok()).unwrap_or(f64::NAN)
        };
        let iid = Ok(classical.clone());
        let robust =
            |j: usize| form.as_ref().ok().and_then(|f| first_stage::f_statistic(f, j).ok());
        let (robust_f, tested): (Vec<f64>, Vec<f64>) = (0..classical.regressors())
            .map(|j| robust(j).map_or((f64::NAN, f64::NAN), |(f, count)| (f, count as f64)))
            .unzip();
        Ok(list!(
            f = each(&iid, &|form, j| first_stage::f_statistic(form, j).map(|f| f.0)),
            effective_f = each(&form, &first_stage::effective_f),
            conditional_f = each(&form, &|form, j| match (&directions, classical.regressors()) {
                (None, _) => Ok(f64::NAN),
                (_, 1) => Ok(robust_f[0]),
                _ => first_stage::conditional_f(form, j),
            }),
            partial_r2 = each(&iid, &|form, j| Ok(first_stage::partial_r2(form, j))),
            robust_f = robust_f,
            tested = tested,
            rank_wald = rank(&form),
            rank_lm = rank(&model.restricted_form()),
            singular_values = directions.map_or(vec![f64::NAN], |d| d.singular_values)
        ))
    })
}

/// The interval for the concentration, from a first stage's increasing singular values.
#[extendr]
fn rs_concentration(singular_values: Vec<f64>, k: f64, m: f64, alpha: f64) -> Robj {
    answer(None, |_| {
        let least = singular_values.first().ok_or(MALFORMED)?;
        let (lower, upper) = if m == 1.0 {
            concentration::symmetric_range(least * least / k, k, alpha)
        } else {
            concentration::projected_ball(&singular_values, k, m, alpha)
        };
        Ok([lower, upper])
    })
}

#[extendr]
fn rs_robust_concentration(fitted: Robj, alpha: f64) -> Robj {
    answer(None, |_| {
        let form = model(&fitted)?.reduced_form(&[])?;
        let critical = chi_square_critical(alpha, form.instruments as f64);
        Ok(<[f64; 2]>::from(concentration::projected_ellipsoid(&form.moments(), [critical; 2])?))
    })
}

#[extendr]
fn rs_distortion(
    concentrations: Vec<f64>,
    instruments: usize,
    regressors: usize,
    alpha: f64,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let curves = Curves { instruments, regressors };
        let [bias, size] =
            [Measure::Bias, Measure::Size].map(|m| curves.at(m, &concentrations, alpha, runtime));
        let (bias, size) = (bias?, size?);
        Ok(list!(bias = from_estimates(&bias), size = from_estimates(&size)))
    })
}

#[extendr]
fn rs_median_bias(concentrations: Vec<f64>) -> Robj {
    answer(None, |_| Ok(concentrations.iter().copied().map(median_bias).collect::<Vec<_>>()))
}

#[extendr]
fn rs_spectrum(fitted: Robj) -> Robj {
    answer(None, |_| {
        let found = Spectrum::new(&model(&fitted)?.reduced_form(&[])?.moments())?;
        Ok(list!(values = from_vector(&found.values), cross = from_matrix(&found.cross)))
    })
}

#[extendr]
fn rs_robust_distortion(
    concentrations: Vec<f64>,
    spectrum: Robj,
    alpha: f64,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (values, cross) =
            (vector(&field(&spectrum, "values")?)?, matrix(&field(&spectrum, "cross")?)?);
        if values.len() < 2 || cross.shape() != (values.len(), values.len()) {
            return Err(MALFORMED);
        }
        let spectrum = Spectrum { values, cross };
        Ok(list!(
            bias = list!(value = spectrum.biases(&concentrations, runtime)?),
            size = list!(value = spectrum.sizes(&concentrations, alpha, runtime)?)
        ))
    })
}

#[extendr]
fn rs_stock_yogo(
    instruments: usize,
    regressors: usize,
    for_bias: bool,
    thresholds: Vec<f64>,
    alpha: f64,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let measure = if for_bias { Measure::Bias } else { Measure::Size };
        Curves { instruments, regressors }.criticals(measure, &thresholds, alpha, runtime)
    })
}

/// The statistic, and its sharp and simplified critical values.
#[extendr]
fn rs_lewis_mertens(fitted: Robj, tolerated: f64, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let found =
            lewis_mertens::test(&model(&fitted)?.reduced_form(&[])?, tolerated, alpha, runtime)?;
        Ok([found.statistic, found.sharp, found.simplified])
    })
}

#[extendr]
fn rs_bias_bound(fitted: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        effective_f::bias_bound(&model(&fitted)?.reduced_form(&[])?.moments(), runtime)
    })
}

#[extendr]
fn rs_effective_f_critical(fitted: Robj, ratios: Vec<f64>, alpha: f64) -> Robj {
    answer(None, |_| {
        let moments = model(&fitted)?.reduced_form(&[])?.moments();
        let eigenvalues = effective_f::first_stage_covariance(&moments).symmetric_eigenvalues();
        Ok(ratios
            .iter()
            .map(|&x| effective_f::critical_value(eigenvalues.as_slice(), x, alpha))
            .collect::<Vec<_>>())
    })
}

extendr_module! {
    mod strength;
    fn rs_first_stage;
    fn rs_concentration;
    fn rs_robust_concentration;
    fn rs_distortion;
    fn rs_median_bias;
    fn rs_spectrum;
    fn rs_robust_distortion;
    fn rs_stock_yogo;
    fn rs_lewis_mertens;
    fn rs_bias_bound;
    fn rs_effective_f_critical;
}
