//! Nonlinear GMM. A `problem` holds the R function `moments` with `lag` and `centre`; a `search`
//! holds the box `lower` and `upper`, the `critical` value and the number of `draws`.

use crate::callback::call;
use crate::convert::*;
use crate::inference::project_each;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::gmm::Gmm;
use girtest_core::sets::region::{Criterion, Region};
use girtest_core::sets::{Ellipsoid, hull};
use girtest_core::strength::wright::Statistics;
use girtest_core::{Matrix, Result, Vector};

fn with_gmm<T: Into<Robj>>(
    problem: &Robj,
    runtime: &Robj,
    work: impl FnOnce(&Gmm) -> Result<T>,
) -> Robj {
    answer(Some(runtime), |runtime| {
        let function = field(problem, "moments")?;
        let moments = |theta: &Vector| matrix(&call(&function, [from_vector(theta)])?);
        work(&Gmm {
            moments: &moments,
            lag: count(problem, "lag")?,
            centre: count(problem, "centre")? == 1,
            runtime,
        })
    })
}

fn with_criterion<T: Into<Robj>>(
    problem: &Robj,
    search: &Robj,
    runtime: &Robj,
    work: impl FnOnce(&Criterion) -> Result<T>,
) -> Robj {
    with_gmm(problem, runtime, |gmm| {
        work(&Criterion {
            residuals: &|theta| gmm.standardised(theta),
            critical: number(search, "critical")?,
            lower: vector(&field(search, "lower")?)?,
            upper: vector(&field(search, "upper")?)?,
            runtime: gmm.runtime,
        })
    })
}

#[extendr]
fn rs_gmm_estimate(
    problem: Robj,
    start: Robj,
    limits: Robj,
    first_step: Robj,
    given: bool,
    runtime: Robj,
) -> Robj {
    with_gmm(&problem, &runtime, |gmm| {
        let found = gmm.estimate(
            &vector(&start)?,
            vector(&field(&limits, "lower")?)?,
            vector(&field(&limits, "upper")?)?,
            &matrix(&first_step)?,
            given,
        )?;
        let both =
            [(found.two_step, found.covariance), (found.continuous, found.continuous_covariance)];
        let [two_step, continuous] = both.map(|(minimum, covariance)| {
            list!(
                coefficients = from_vector(&minimum.point),
                covariance = or_null(covariance.as_ref().map(from_matrix)),
                objective = minimum.value,
                converged = minimum.converged,
                smooth = found.smooth
            )
        });
        Ok(list!(two_step = two_step, continuous = continuous))
    })
}

/// With `strict`, singular weights are an error, as they are for a test.
#[extendr]
fn rs_gmm_s(problem: Robj, values: Robj, strict: bool, runtime: Robj) -> Robj {
    with_gmm(&problem, &runtime, |gmm| {
        let statistic = |theta: &Vector| {
            if strict {
                gmm.s_statistic(theta)
            } else {
                Ok(gmm.standardised(theta)?.norm_squared())
            }
        };
        columns(&values)?.iter().map(statistic).collect::<Result<Vec<_>>>()
    })
}

#[extendr]
fn rs_gmm_intervals(problem: Robj, search: Robj, starts: Robj, runtime: Robj) -> Robj {
    with_criterion(&problem, &search, &runtime, |criterion| {
        Ok(from_intervals(&criterion.intervals(&columns(&starts)?, count(&search, "draws")?)?))
    })
}

#[extendr]
fn rs_gmm_region(problem: Robj, search: Robj, starts: Robj, runtime: Robj) -> Robj {
    with_criterion(&problem, &search, &runtime, |criterion| {
        let region = criterion.explore(&columns(&starts)?, count(&search, "draws")?)?;
        let points = Matrix::from_iterator(
            criterion.lower.len(),
            region.points.len(),
            region.points.iter().flatten().copied(),
        );
        Ok(list!(
            volume = from_estimates(&[region.volume()]),
            points = from_matrix(&points),
            weights = region.weights,
            settled = region.settled
        ))
    })
}

#[extendr]
fn rs_gmm_project(
    problem: Robj,
    search: Robj,
    points: Robj,
    directions: Robj,
    runtime: Robj,
) -> Robj {
    with_criterion(&problem, &search, &runtime, |criterion| {
        let points = columns(&points)?;
        project_each(&directions, |w| criterion.project(&points, w))
    })
}

/// Wright's statistics for a `set` of `points` and `weights`.
#[extendr]
fn rs_wright_gmm(
    problem: Robj,
    search: Robj,
    set: Robj,
    wald: Robj,
    convex: bool,
    runtime: Robj,
) -> Robj {
    with_criterion(&problem, &search, &runtime, |criterion| {
        let (centre, covariance) =
            (vector(&field(&wald, "centre")?)?, matrix(&field(&wald, "covariance")?)?);
        let wald = Ellipsoid::wald(centre, covariance, number(&wald, "critical")?)?;
        let region = Region {
            points: columns(&field(&set, "points")?)?,
            weights: vector(&field(&set, "weights")?)?.as_slice().to_vec(),
            draws: count(&search, "draws")?,
            settled: true,
        };
        let region = if convex { hull::with_hull(criterion, region)? } else { region };
        let found = Statistics::of_region(&region, &wald);
        Ok(from_estimates(&[found.l1, found.l2]))
    })
}

extendr_module! {
    mod gmm;
    fn rs_gmm_estimate;
    fn rs_gmm_s;
    fn rs_gmm_intervals;
    fn rs_gmm_region;
    fn rs_gmm_project;
    fn rs_wright_gmm;
}
