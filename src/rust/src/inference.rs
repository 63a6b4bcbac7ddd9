//! Tests and sets of the linear model. Hypotheses arrive as the columns of a matrix.

use crate::convert::*;
use extendr_api::prelude::{ExternalPtr, List, Robj, extendr, extendr_module, list};
use girtest_core::distributions::{fisher, fisher_critical};
use girtest_core::inference::inverter::Inverter;
use girtest_core::inference::joint::{self, JointSet};
use girtest_core::inference::k_bounds::{KBounds, sample_critical, sample_tail};
use girtest_core::inference::wald::Wald;
use girtest_core::inference::ways::{Way, Ways};
use girtest_core::inference::{ar, clr, k, tf};
use girtest_core::model::reduced_form::{ReducedForm, weights};
use girtest_core::numeric::random::Estimate;
use girtest_core::sets::{Intervals, Quadric};
use girtest_core::{Result, Vector};

/// The reduced form that a list of `model`, `named` controls and `restricted` asks for. It may
/// also give the `df` that the laws allow for.
pub fn form(problem: &Robj) -> Result<ReducedForm> {
    let fitted = field(problem, "model")?;
    if count(problem, "restricted")? == 1 {
        return model(&fitted)?.restricted_form();
    }
    let form = model(&fitted)?.reduced_form(&positions(&field(problem, "named")?)?)?;
    Ok(ReducedForm { df: number(problem, "df").unwrap_or(f64::INFINITY), ..form })
}

/// The result of `work` for each of a problem's `ways` and its index, or for its one form.
pub fn each_form<T>(
    problem: &Robj,
    work: impl Fn(&ReducedForm, Option<&Way>, usize) -> Result<T>,
) -> Result<Vec<T>> {
    match optional(problem, "ways") {
        Some(ways) => shared::<Ways>(&ways)?.map(|way, i| work(way.form(), Some(way), i)),
        None => Ok(vec![work(&form(problem)?, None, 0)?]),
    }
}

/// The value for a way, among those that R holds.
pub fn of_way(values: &[f64], index: usize) -> Result<f64> {
    values.get(index).copied().ok_or(MALFORMED)
}

fn hypotheses(values: &Robj) -> Result<Vec<Vector>> {
    Ok(columns(values)?.iter().map(|theta| weights(theta.as_slice())).collect())
}

/// The projection on each column of `directions`.
pub fn project_each(
    directions: &Robj,
    project: impl Fn(&Vector) -> Result<Intervals>,
) -> Result<List> {
    let sets = columns(directions)?.iter().map(project).collect::<Result<Vec<_>>>()?;
    Ok(List::from_values(sets.iter().map(from_intervals)))
}

#[extendr]
fn rs_f_tail(f: Vec<f64>, df1: f64, df2: f64) -> Robj {
    answer(None, |_| Ok(f.iter().map(|&f| fisher(f, df1, df2).upper).collect::<Vec<_>>()))
}

#[extendr]
fn rs_f_critical(alpha: f64, df1: f64, df2: f64) -> Robj {
    answer(None, |_| Ok(fisher_critical(alpha, df1, df2)))
}

#[extendr]
fn rs_ranks(problem: Robj) -> Robj {
    answer(None, |_| {
        let form = form(&problem)?;
        Ok(list!(instruments = form.instruments as f64, regressors = joint::rank(&form) as f64))
    })
}

#[extendr]
fn rs_ar(problem: Robj, values: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let form = form(&problem)?;
        hypotheses(&values)?
            .iter()
            .map(|b| runtime.check(f64::NAN).and_then(|()| form.wald(b)))
            .collect::<Result<Vec<_>>>()
    })
}

#[extendr]
fn rs_inverter(problem: Robj) -> Robj {
    answer(None, |_| Ok(ExternalPtr::new(Inverter::new(form(&problem)?))))
}

#[extendr]
fn rs_ar_set(inverter: Robj, critical: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(from_intervals(&ar::set(&*handle(&inverter)?, critical, runtime)?))
    })
}

#[extendr]
fn rs_ar_quadric(problem: Robj, critical: f64) -> Robj {
    answer(None, |_| Ok(from_matrix(&joint::quadratic_form(&form(&problem)?, critical))))
}

#[extendr]
fn rs_joint_shape(problem: Robj, critical: Vec<f64>, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let shapes = each_form(&problem, |form, _, i| {
            let set = JointSet::new(form, of_way(&critical, i)?)?;
            Ok((set.is_bounded(runtime)?, set.is_empty(runtime)?, set.centre()))
        })?;
        Ok(list!(
            bounded = shapes.iter().all(|shape| shape.0),
            empty = shapes.iter().all(|shape| shape.1),
            centre = or_null(shapes[0].2.as_ref().map(from_vector))
        ))
    })
}

/// At most zero inside the joint set.
#[extendr]
fn rs_joint_margin(problem: Robj, critical: Vec<f64>, values: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let points = hypotheses(&values)?;
        let margins = each_form(&problem, |form, _, i| {
            let radius = of_way(&critical, i)?.sqrt();
            let margin =
                |b| runtime.check(f64::NAN).and_then(|()| Ok(form.wald(b)?.sqrt() - radius));
            points.iter().map(margin).collect::<Result<Vec<_>>>()
        })?;
        Ok(across(&margins, f64::min))
    })
}

/// Joins the ways' values at each position.
pub fn across(values: &[Vec<f64>], join: fn(f64, f64) -> f64) -> Vec<f64> {
    (0..values[0].len()).map(|j| values.iter().map(|way| way[j]).fold(f64::NAN, join)).collect()
}

#[extendr]
fn rs_project(problem: Robj, critical: Vec<f64>, directions: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let weights = columns(&directions)?;
        let each = each_form(&problem, |form, _, i| {
            let set = JointSet::new(form, of_way(&critical, i)?)?;
            weights.iter().map(|w| set.project(w, runtime)).collect::<Result<Vec<_>>>()
        })?;
        // One set is left as it is, since a union would fill in a point that it lacks.
        let join = |a: Intervals, b: Intervals| Intervals::union(a.0.into_iter().chain(b.0));
        let union =
            |j: usize| each.iter().map(|sets| sets[j].clone()).reduce(join).unwrap_or_default();
        Ok(List::from_values((0..weights.len()).map(|j| from_intervals(&union(j)))))
    })
}

#[extendr]
fn rs_union(pieces: Robj) -> Robj {
    answer(None, |_| {
        Ok(from_intervals(&Intervals::union(view(&pieces)?.row_iter().map(|x| (x[0], x[1])))))
    })
}

#[extendr]
fn rs_quadric(a: Robj, b: Robj, constant: f64, directions: Robj) -> Robj {
    answer(None, |_| {
        let quadric = Quadric::new(&matrix(&a)?, &vector(&b)?, constant);
        let (centre, empty) = (quadric.centre(), quadric.is_empty());
        Ok(list!(
            bounded = empty || centre.is_some(),
            empty = empty,
            centre = or_null(centre.as_ref().map(from_vector)),
            projections = project_each(&directions, |w| Ok(quadric.project(w)))?
        ))
    })
}

#[extendr]
fn rs_k(problem: Robj, values: Robj) -> Robj {
    answer(None, |_| k::statistics(&form(&problem)?, &hypotheses(&values)?))
}

#[extendr]
fn rs_k_set(inverter: Robj, critical: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(from_intervals(&k::set(&*handle(&inverter)?, critical, runtime)?))
    })
}

/// CLR tests as a list of their statistics, rank statistics and p-values.
pub fn from_clr_tests(tests: &[clr::ClrTest]) -> List {
    let each = |pick: fn(&clr::ClrTest) -> f64| tests.iter().map(pick).collect::<Vec<_>>();
    list!(statistic = each(|t| t.statistic), rank = each(|t| t.rank), p_value = each(|t| t.p_value))
}

#[extendr]
fn rs_clr(problem: Robj, values: Robj) -> Robj {
    answer(None, |_| Ok(from_clr_tests(&clr::tests(&form(&problem)?, &hypotheses(&values)?)?)))
}

#[extendr]
fn rs_clr_set(inverter: Robj, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(from_intervals(&clr::set(&*handle(&inverter)?, alpha, runtime)?))
    })
}

/// The three critical values and the upper bound's tail at `points`; simulated if there are `draws`.
#[extendr]
fn rs_k_bounds(
    design: Robj,
    alpha: f64,
    points: Vec<f64>,
    draws: usize,
    seed: f64,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let bounds = KBounds {
            k: number(&design, "k")?,
            m: number(&design, "m")?,
            residual_df: number(&design, "df")?,
        };
        let (upper, tails): (Estimate, Vec<Estimate>) = if draws == 0 {
            let tails = points.iter().map(|&x| Estimate::exact(bounds.upper_tail(x)));
            (Estimate::exact(bounds.upper_critical(alpha)), tails.collect())
        } else {
            let sample = bounds.simulate(draws, seed as u64, runtime)?;
            // The law is known to lie above the lower bound, which a sample of it may not.
            let found = sample_critical(&sample, alpha);
            (
                Estimate { value: found.value.max(bounds.lower_critical(alpha)), ..found },
                points.iter().map(|&x| sample_tail(&sample, x)).collect(),
            )
        };
        let [lower, approximate] =
            [bounds.lower_critical(alpha), bounds.approximate_critical(alpha)].map(Estimate::exact);
        Ok(list!(
            critical = from_estimates(&[lower, upper, approximate]),
            tail = from_estimates(&tails)
        ))
    })
}

#[extendr]
fn rs_tf_critical(f: f64) -> Robj {
    answer(None, |_| Ok(tf::critical_value(f)))
}

fn wald(fit: &Robj) -> Result<Wald> {
    Ok(Wald {
        centre: vector(&field(fit, "centre")?)?,
        covariance: matrix(&field(fit, "covariance")?)?,
    })
}

#[extendr]
fn rs_wald(fit: Robj, values: Vec<f64>) -> Robj {
    answer(None, |_| {
        let wald = wald(&fit)?;
        Ok(values.iter().map(|&value| wald.statistic(value)).collect::<Vec<_>>())
    })
}

/// An interval for one coefficient, and a quadric for several.
#[extendr]
fn rs_wald_set(fit: Robj) -> Robj {
    answer(None, |_| {
        let (wald, critical) = (wald(&fit)?, number(&fit, "critical")?);
        if wald.centre.len() == 1 {
            return Ok(from_intervals(&wald.interval(critical)));
        }
        let (a, b, c) = wald.quadric(critical)?;
        Ok(list!(A = from_matrix(&a), b = from_vector(&b), c = c).into())
    })
}

extendr_module! {
    mod inference;
    fn rs_f_tail;
    fn rs_f_critical;
    fn rs_ranks;
    fn rs_ar;
    fn rs_inverter;
    fn rs_ar_set;
    fn rs_ar_quadric;
    fn rs_joint_shape;
    fn rs_joint_margin;
    fn rs_project;
    fn rs_union;
    fn rs_quadric;
    fn rs_k;
    fn rs_k_set;
    fn rs_clr;
    fn rs_clr_set;
    fn rs_k_bounds;
    fn rs_tf_critical;
    fn rs_wald;
    fn rs_wald_set;
}
