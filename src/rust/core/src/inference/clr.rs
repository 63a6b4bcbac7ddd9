//! The conditional likelihood ratio test and its set.

use super::ar;
use super::clr_law::{ClrLaw, statistic};
use super::inverter::Inverter;
use super::k::robust_statistics;
use crate::model::canonical::Canonical;
use crate::model::reduced_form::ReducedForm;
use crate::sets::Intervals;
use crate::{Result, Runtime, Vector};

/// The CLR test at one hypothesis.
pub struct ClrTest {
    pub statistic: f64,
    pub rank: f64,
    pub p_value: f64,
}

fn law(form: &ReducedForm) -> ClrLaw {
    ClrLaw { instruments: form.instruments, regressors: form.regressors(), df: form.df }
}

/// The CLR test at each hypothesis. A general covariance allows one regressor only.
pub fn tests(form: &ReducedForm, hypotheses: &[Vector]) -> Result<Vec<ClrTest>> {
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
        test(statistic(ar, k, rank), rank)
    };
    Ok(statistics.map(conditioned).collect())
}

/// For one regressor, the set where the p-value is at least `alpha`. CLR is at most `c` exactly
/// when `K r <= c (c + r - AR)`.
pub fn set(inverter: &Inverter, alpha: f64, runtime: &Runtime) -> Result<Intervals> {
    let law = law(&inverter.form);
    if inverter.form.robust.is_none() {
        let canonical = Canonical::new(&inverter.form)?;
        return Ok(canonical.near_minimum(law.threshold(canonical.root(1), alpha)));
    } else if law.instruments == 1 {
        return ar::set(inverter, law.critical(0.0, alpha), runtime);
    }
    let circle = inverter.circle()?;
    let (total, table) = (circle.moments.total()?, law.tabulate(alpha)?);
    let smooth = |[ar, score, information]: [f64; 3]| {
        let rank = (total - ar).max(0.0);
        let c = table.at(rank);
        [score * score * (rank + 1e-12 * total), information * c * (c + rank - ar)]
    };
    let margin = |ar: f64, k: f64| {
        let rank = (total - ar).max(0.0);
        (alpha / law.quick_p_value(statistic(ar, k, rank), rank).max(1e-300)).ln()
    };
    circle.set(Some(&smooth), margin, runtime)
}
