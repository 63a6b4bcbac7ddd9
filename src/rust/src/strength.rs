//! The strength of the instruments.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::distributions::chi_square_critical;
use girtest_core::model::reduced_form::ReducedForm;
use girtest_core::sets::Intervals;
use girtest_core::strength::distortion::{Curves, Measure};
use girtest_core::strength::first_stage::{self, Directions};
use girtest_core::strength::wright::{self, NullLaw, Statistics};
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

/// Wright's statistics for one parameter, from the S-set's `pieces` and the Wald interval.
#[extendr]
fn rs_wright_intervals(pieces: Robj, lower: f64, upper: f64, hull: bool) -> Robj {
    answer(None, |_| {
        let set = Intervals(matrix(&pieces)?.row_iter().map(|row| (row[0], row[1])).collect());
        let found = Statistics::of_intervals(&if hull { set.hull() } else { set }, (lower, upper));
        Ok(from_estimates(&[found.l1, found.l2]))
    })
}

#[extendr]
fn rs_wright_linear(fitted: Robj, level: f64, hull: bool, draws: usize, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let form = model(&fitted)?.restricted_form()?;
        let found = wright::linear(
            &form,
            NullLaw::new(form.instruments, form.regressors(), level),
            hull,
            (draws > 0).then_some(draws),
            runtime,
        )?;
        Ok(from_estimates(&[found.l1, found.l2]))
    })
}

/// The critical value of L1 at each of `alphas`, that of L2 at the first, and the statistics' tails.
#[extendr]
fn rs_wright_law(
    moments: usize,
    parameters: usize,
    level: f64,
    alphas: Vec<f64>,
    l1: f64,
    l2: f64,
) -> Robj {
    answer(None, |_| {
        let law = NullLaw::new(moments, parameters, level);
        let tails = law.l1_tails(l1);
        Ok(list!(
            l1_critical = alphas.iter().map(|&alpha| law.l1_critical(alpha)).collect::<Vec<_>>(),
            l2_critical = law.l2_critical(*alphas.first().ok_or(MALFORMED)?),
            l1_below = tails.lower,
            l1_above = tails.upper,
            l2_below = law.l2_p_value(l2)
        ))
    })
}

extendr_module! {
    mod strength;
    fn rs_first_stage;
    fn rs_concentration;
    fn rs_robust_concentration;
    fn rs_distortion;
    fn rs_stock_yogo;
    fn rs_lewis_mertens;
    fn rs_bias_bound;
    fn rs_effective_f_critical;
    fn rs_wright_intervals;
    fn rs_wright_linear;
    fn rs_wright_law;
}
