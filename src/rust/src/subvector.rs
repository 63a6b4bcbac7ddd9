//! Tests and sets for some of several coefficients.

use crate::convert::*;
use crate::inference::{across, each_form, form, from_clr_tests, of_way};
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::inference::combination::Combination;
use girtest_core::inference::subvector;
use girtest_core::inference::ways::Way;
use girtest_core::sets::Intervals;

/// The result of `work` on each way's test. The null-imposed AR statistic cannot much exceed the
/// `effective` number of units, so the bootstrap's test must reach a rejection well before that.
fn each_combination<T>(
    problem: &Robj,
    tested: usize,
    alpha: f64,
    work: impl Fn(Combination, Option<&Way>, usize) -> Result<T>,
) -> Result<Vec<T>> {
    each_form(problem, |form, way, i| {
        let reach = match way.filter(|way| way.imposes_null()) {
            Some(_) => of_way(&vector_of(&field(problem, "effective")?)?, i)? / 3.0,
            None => f64::INFINITY,
        };
        work(Combination::new(form, tested - 1, alpha, reach)?, way, i)
    })
}

#[extendr]
fn rs_subvector_clr(problem: Robj, tested: Robj, values: Robj) -> Robj {
    answer(None, |_| {
        Ok(from_clr_tests(&subvector::tests(
            &form(&problem)?,
            &positions(&tested)?,
            &columns(&values)?,
        )?))
    })
}

#[extendr]
fn rs_least_ar(problem: Robj, tested: usize, values: Vec<f64>) -> Robj {
    answer(None, |_| {
        let form = form(&problem)?;
        let least = |&value: &f64| subvector::least_ar(&form, &[tested - 1], &vec![value].into());
        values.iter().map(least).collect::<Result<Vec<_>>>()
    })
}

#[extendr]
fn rs_subvector_clr_set(problem: Robj, tested: usize, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(from_intervals(&subvector::set(&form(&problem)?, tested - 1, alpha, runtime)?))
    })
}

#[extendr]
fn rs_lc_set(problem: Robj, tested: usize, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let each = each_combination(&problem, tested, alpha, |test, way, _| {
            test.set(way, runtime).map(|(pieces, critical)| (pieces, test.law.weight, critical))
        })?;
        Ok(list!(
            pieces = from_intervals(&Intervals::union(each.iter().flat_map(|way| way.0.0.clone()))),
            weight = each.iter().map(|way| way.1).collect::<Vec<_>>(),
            critical = each.iter().map(|way| way.2).collect::<Vec<_>>()
        ))
    })
}

#[extendr]
fn rs_lc_distortion(problem: Robj, tested: usize, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        each_combination(&problem, tested, alpha, |test, _, _| test.distortion(runtime))
    })
}

#[extendr]
fn rs_lc_p_values(
    problem: Robj,
    tested: usize,
    alpha: f64,
    critical: Vec<f64>,
    values: Vec<f64>,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let each = each_combination(&problem, tested, alpha, |test, _, i| {
            test.p_values(&values, of_way(&critical, i)?, runtime)
        })?;
        Ok(across(&each, f64::max))
    })
}

extendr_module! {
    mod subvector;
    fn rs_subvector_clr;
    fn rs_least_ar;
    fn rs_subvector_clr_set;
    fn rs_lc_set;
    fn rs_lc_distortion;
    fn rs_lc_p_values;
}
