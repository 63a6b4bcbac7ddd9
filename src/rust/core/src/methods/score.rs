//! The K and CLR tests and their sets: closed forms for iid errors, the circle otherwise.

use super::canonical::Canonical;
use super::chart::Chart;
use super::circle;
use super::clr::{self, ClrLaw};
use super::reduced_form::ReducedForm;
use crate::sets::Intervals;
use crate::{Error, Result, Runtime, Vector};

/// The CLR test at one hypothesis.
pub struct ClrTest {
    pub statistic: f64,
    pub rank: f64,
    pub p_value: f64,
}

fn law(form: &ReducedForm) -> ClrLaw {
    ClrLaw { instruments: form.instruments, regressors: form.regressors() }
}

/// AR and K at each hypothesis, under a general covariance.
fn robust_statistics(form: &ReducedForm, hypotheses: &[Vector]) -> Result<Vec<(f64, f64)>> {
    let chart = Chart::new(form, form.divisor.recip());
    if chart.rank() < form.regressors() || form.instruments < form.regressors() {
        return Err(Error::Unidentified);
    }
    let moments = form.moments().in_basis(&chart.basis);
    moments.check_regular()?;
    hypotheses
        .iter()
        .map(|b| moments.ar_and_k(&(&chart.inverse * (b / b.amax())).normalize()))
        .collect()
}

/// Kleibergen's K at each hypothesis.
pub fn k_statistics(form: &ReducedForm, hypotheses: &[Vector]) -> Result<Vec<f64>> {
    if form.robust.is_some() {
        return Ok(robust_statistics(form, hypotheses)?.into_iter().map(|(_, k)| k).collect());
    }
    let canonical = Canonical::new(form)?;
    Ok(hypotheses.iter().map(|b| canonical.k(&canonical.coordinates(b))).collect())
}

/// The CLR test at each hypothesis. A general covariance allows one regressor only.
pub fn clr_tests(form: &ReducedForm, hypotheses: &[Vector]) -> Result<Vec<ClrTest>> {
    let test =
        |statistic, rank| ClrTest { statistic, rank, p_value: law(form).p_value(statistic, rank) };
    let Some(moments) = &form.robust else {
        let canonical = Canonical::new(form)?;
        let coordinates = hypotheses.iter().map(|b| canonical.coordinates(b));
        return Ok(coordinates
            .map(|x| test(canonical.likelihood_ratio(&x), canonical.rank_statistic(&x)))
            .collect());
    };
    let statistics = robust_statistics(form, hypotheses)?.into_iter();
    if form.instruments == 1 {
        let total = moments.total().unwrap_or(f64::NAN);
        return Ok(statistics.map(|(ar, _)| test(ar, total - ar)).collect());
    }
    let total = moments.total()?;
    let conditioned = |(ar, k): (f64, f64)| {
        let rank = (total - ar).max(0.0);
        test(clr::statistic(ar, k, rank), rank)
    };
    Ok(statistics.map(conditioned).collect())
}

/// For one regressor, the set where K is at most `critical`.
pub fn k_set(form: &ReducedForm, critical: f64, runtime: &Runtime) -> Result<Intervals> {
    match &form.robust {
        Some(moments) => circle::k_set(moments, critical, runtime),
        None => Ok(Canonical::new(form)?.k_set(critical)),
    }
}

/// For one regressor, the set where CLR's p-value is at least `alpha`.
pub fn clr_set(form: &ReducedForm, alpha: f64, runtime: &Runtime) -> Result<Intervals> {
    match &form.robust {
        Some(moments) => circle::clr_set(moments, alpha, runtime),
        None => {
            let canonical = Canonical::new(form)?;
            Ok(canonical.near_minimum(law(form).threshold(canonical.root(1), alpha)))
        }
    }
}
