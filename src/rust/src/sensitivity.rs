//! Sensitivity to exclusion, to confounding and to single units. A `critical` has a value for each
//! of a problem's ways.

use crate::convert::*;
use crate::covariance::with_rows;
use crate::inference::{each_form, of_way};
use extendr_api::prelude::{ExternalPtr, List, Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::inference::inverter::Inverter;
use girtest_core::inference::{ar, clr};
use girtest_core::reduce::Grouping;
use girtest_core::sensitivity::confounding::{Confounding, benchmark};
use girtest_core::sensitivity::exclusion::Exclusion;
use girtest_core::sensitivity::influence::{Errors, Influence, Removal};
use girtest_core::sets::Intervals;

fn each_exclusion<T>(
    problem: &Robj,
    critical: &[f64],
    work: impl Fn(Exclusion, f64) -> Result<T>,
) -> Result<Vec<T>> {
    let triangle = &model(&field(problem, "model")?)?.instrument_triangle();
    each_form(problem, |form, _, i| work(Exclusion { form, triangle }, of_way(critical, i)?))
}

fn from_union(sets: Vec<Intervals>) -> Robj {
    from_intervals(&Intervals::union(sets.into_iter().flat_map(|set| set.0)))
}

/// `bounds` has a row for each instrument.
#[extendr]
fn rs_exclusion_union(problem: Robj, critical: Vec<f64>, bounds: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let [lower, upper] = &columns(&bounds)?[..] else { return Err(MALFORMED) };
        each_exclusion(&problem, &critical, |own, c| own.union((lower, upper), c, runtime))
            .map(from_union)
    })
}

/// The AR set under a prior, or with `conditional` the CLR set, for which `critical` is alpha.
#[extendr]
fn rs_exclusion_prior(
    problem: Robj,
    critical: Vec<f64>,
    prior: Robj,
    conditional: bool,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (mean, variance) =
            (vector(&field(&prior, "mean")?)?, matrix(&field(&prior, "variance")?)?);
        let set = if conditional { clr::set } else { ar::set };
        each_exclusion(&problem, &critical, |own, c| {
            set(&own.allowing(&mean, Some(&variance)), c, runtime)
        })
        .map(from_union)
    })
}

/// In the outcome's units, and as a share of the reduced form among the instruments with a `scale`.
#[extendr]
fn rs_breakdown(problem: Robj, critical: Vec<f64>, beta: f64, scale: Robj) -> Robj {
    answer(None, |_| {
        let scale = vector(&scale)?;
        let each = each_exclusion(&problem, &critical, |own, c| {
            let shares = own.coefficients().zip_map(&scale, |x, s| x.abs() * f64::from(s > 0.0));
            Ok([own.breakdown(beta, &scale, c)?, own.breakdown(beta, &shares, c)?])
        })?;
        Ok([0, 1].map(|j| each.iter().map(|way| way[j]).fold(f64::INFINITY, f64::min)))
    })
}

#[extendr]
fn rs_robustness_values(fitted: Robj, df: f64, alpha: f64, beta: f64) -> Robj {
    answer(None, |_| {
        Confounding::new(df, alpha).robustness_values(&model(&fitted)?.classical_form(&[]), beta)
    })
}

#[extendr]
fn rs_benchmark(fitted: Robj, group: Robj, instrument: f64, outcome: f64) -> Robj {
    answer(None, |_| {
        benchmark(&model(&fitted)?, &positions(&group)?, (instrument, outcome))
            .map(<[f64; 2]>::from)
    })
}

/// The set, and its critical value, for each column of `strengths`.
#[extendr]
fn rs_adjusted_sets(fitted: Robj, df: f64, alpha: f64, strengths: Robj) -> Robj {
    answer(None, |runtime| {
        let (test, inverter) =
            (Confounding::new(df, alpha), Inverter::new(model(&fitted)?.classical_form(&[])));
        let critical: Vec<f64> =
            columns(&strengths)?.iter().map(|r2| test.critical((r2[0], r2[1]))).collect();
        let set = |&c: &f64| ar::set(&inverter, c, runtime).map(|set| from_intervals(&set));
        let sets = critical.iter().map(set).collect::<Result<Vec<_>>>()?;
        Ok(list!(sets = List::from_values(sets), critical = critical))
    })
}

/// `request` has any `ids` of the units, `beta`, the kind of `errors`, and the `absorbed` count.
#[extendr]
fn rs_influence(reduction: Robj, fitted: Robj, request: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let errors = match field(&request, "errors")?.as_str() {
            Some("iid") => Errors::Iid,
            Some("HC0") => Errors::Hc0,
            Some("HC1") => Errors::Hc1,
            Some("cluster") => Errors::Clustered,
            _ => return Err(MALFORMED),
        };
        let settings = (number(&request, "beta")?, errors, number(&request, "absorbed")?);
        let model = model(&fitted)?;
        with_rows(&reduction, &model, runtime, |rows, coordinates, _| {
            let grouped = |ids: Robj| Grouping::of_ids(integers(&ids)?, rows.design.rows());
            let groups = optional(&request, "ids").map(grouped).transpose()?;
            let projected = model.classical_form(&[]).projected;
            Influence::new(rows, coordinates, groups, &projected, settings).map(ExternalPtr::new)
        })
    })
}

/// The exact removals of some `units`, or without them the screen of all.
#[extendr]
fn rs_removals(influence: Robj, units: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let influence = handle::<Influence>(&influence)?;
        let influence: &Influence = &influence;
        let found = match positions(&units) {
            Ok(units) => runtime.map(units.len(), |i, _| influence.exact(units[i]))?,
            Err(_) => influence.screen(runtime)?,
        };
        let each = |pick: fn(&Removal) -> f64| found.iter().map(pick).collect::<Vec<_>>();
        Ok(list!(
            estimate = each(|x| x.estimate),
            f = each(|x| x.f),
            ar = each(|x| x.ar),
            p_value = each(|x| x.p_value),
            instruments = each(|x| x.instruments as f64)
        ))
    })
}

extendr_module! {
    mod sensitivity;
    fn rs_exclusion_union;
    fn rs_exclusion_prior;
    fn rs_breakdown;
    fn rs_robustness_values;
    fn rs_benchmark;
    fn rs_adjusted_sets;
    fn rs_influence;
    fn rs_removals;
}
