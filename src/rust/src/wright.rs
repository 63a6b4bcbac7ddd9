//! Wright's test. A `null` holds the numbers of `moments` and `parameters`, the sets' `level`, and
//! any `critical` value of a calibrated set.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::sets::Intervals;
use girtest_core::simulate::wright::FiniteNull;
use girtest_core::strength::distortion::noncentrality_for_size;
use girtest_core::strength::wright::{self, Law, NullLaw, Statistics};

fn limit_law(null: &Robj) -> Result<NullLaw> {
    let mut law =
        NullLaw::new(count(null, "moments")?, count(null, "parameters")?, number(null, "level")?);
    law.robust_critical = number(null, "critical").unwrap_or(law.robust_critical);
    Ok(law)
}

/// For a `null` with a `noncentrality`. Unless it is calibrated, it has `rows` and their `df`.
fn finite_null(null: &Robj) -> Result<FiniteNull> {
    let (instruments, parameters) = (count(null, "moments")?, count(null, "parameters")?);
    let (noncentrality, law) = (number(null, "noncentrality")?, limit_law(null)?);
    if optional(null, "critical").is_some() {
        let alpha = 1.0 - number(null, "level")?;
        return Ok(FiniteNull::of_calibrated(instruments, parameters, noncentrality, law, alpha));
    }
    let (df, divisor) = (number(null, "df")?, number(null, "rows")?);
    Ok(FiniteNull { instruments, parameters, noncentrality, df, divisor, restricted: true, law })
}

#[extendr]
fn rs_noncentrality_for_size(instruments: f64, rate: f64) -> Robj {
    answer(None, |_| Ok(noncentrality_for_size(instruments, rate)))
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
fn rs_wright_linear(fitted: Robj, null: Robj, hull: bool, draws: usize, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (form, draws) = (model(&fitted)?.restricted_form()?, (draws > 0).then_some(draws));
        let found = wright::linear(&form, limit_law(&null)?, hull, draws, runtime)?;
        Ok(from_estimates(&[found.l1, found.l2]))
    })
}

/// The critical values, and the statistics' tails. Each tail of L1 gets `l1_alpha`.
#[extendr]
fn rs_wright_law(null: Robj, l1_alpha: f64, alpha: f64, l1: f64, l2: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let law: Box<dyn Law> = match optional(&null, "noncentrality") {
            Some(_) => Box::new(finite_null(&null)?.simulate(runtime)?),
            None => Box::new(limit_law(&null)?),
        };
        let tails = law.l1_tails(l1);
        Ok(list!(
            l1_critical = law.l1_critical(l1_alpha),
            l1_critical_lower =
                or_null((l1_alpha < alpha).then(|| law.l1_critical_lower(l1_alpha).into())),
            l2_critical = law.l2_critical(alpha),
            l1_below = tails.lower,
            l1_above = tails.upper,
            l2_below = law.l2_p_value(l2)
        ))
    })
}

extendr_module! {
    mod wright;
    fn rs_noncentrality_for_size;
    fn rs_wright_intervals;
    fn rs_wright_linear;
    fn rs_wright_law;
}
