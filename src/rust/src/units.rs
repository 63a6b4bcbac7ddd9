//! Independent units, and what a model keeps of them. A pass gives a result for each outcome.

use crate::convert::*;
use crate::covariance::with_rows;
use extendr_api::prelude::{List, Rinternals, Robj, extendr, extendr_module, list};
use girtest_core::absorb::Banded;
use girtest_core::reduce::Rows;
use girtest_core::units::Units;
use girtest_core::units::calibration::Calibration;
use girtest_core::units::named::NamedControls;
use girtest_core::units::null_scores::NullScores;
use girtest_core::units::partition::{regions, time_blocks};
use girtest_core::{Matrix, Result};
use std::sync::Arc;

/// The bootstrap's scores that a model keeps.
pub fn null_scores(kept: &Robj) -> Result<NullScores> {
    Ok(NullScores {
        scores: matrix(&field(kept, "scores")?)?,
        shear: vector(&field(kept, "shear")?)?,
        flipped: count(kept, "flipped")?,
    })
}

/// What it keeps for the calibrated tests. A model of format 2 may have cosine scores instead.
pub fn calibration(kept: &Robj, instruments: usize) -> Result<Calibration> {
    let shear = vector(&field(kept, "shear")?)?;
    if let Some(cosines) = optional(kept, "scores") {
        return Ok(Calibration::of_independent_draws(&matrix(&cosines)?, instruments, shear));
    }
    let roots = matrix(&field(kept, "roots")?)?;
    Ok(Calibration {
        covariance: matrix(&field(kept, "covariance")?)?,
        shear,
        ranks: vector_of(&field(kept, "ranks")?)?.iter().map(|&rank| rank as usize).collect(),
        count: count(kept, "count")?,
        rest_squares: number(kept, "rest_squares")?,
        lost: optional(kept, "lost")
            .map_or(Ok(Matrix::zeros(roots.ncols(), roots.ncols())), |lost| matrix(&lost))?,
        roots,
    })
}

pub fn from_null_scores(null: &NullScores) -> List {
    list!(
        scores = from_matrix(&null.scores),
        shear = from_vector(&null.shear),
        flipped = null.flipped as f64
    )
}

pub fn from_calibration(found: &Calibration) -> List {
    list!(
        covariance = from_matrix(&found.covariance),
        shear = from_vector(&found.shear),
        roots = from_matrix(&found.roots),
        ranks = found.ranks.iter().map(|&rank| rank as i32).collect::<Vec<_>>(),
        count = found.count as f64,
        rest_squares = found.rest_squares,
        lost = from_matrix(&found.lost),
        lone = found.rests_on_one_unit()
    )
}

pub fn read_units<'a>(units: &Robj, rows: Rows<'a>) -> Result<Units<'a>> {
    let ids = optional(units, "ids").as_ref().map(integers).transpose()?;
    if ids.is_some_and(|ids| ids.len() != rows.design.rows()) {
        return Err(MALFORMED);
    }
    Ok(Units { rows, ids })
}

#[extendr]
fn rs_time_blocks(periods: usize, lag: usize, instruments: usize) -> Robj {
    answer(None, |_| Ok(time_blocks(periods, lag, instruments)))
}

#[extendr]
fn rs_regions(pass: Robj, instruments: usize, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let angles = |name: &str| doubles(&field(&pass, name)?);
        regions(
            angles("latitude")?,
            angles("longitude")?,
            number(&pass, "reach")?,
            instruments,
            runtime,
        )
    })
}

/// The sums of the units' leverages to the powers 0, 2 and 4, and the largest.
#[extendr]
fn rs_leverage(reduction: Robj, fitted: Robj, units: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        with_rows(&reduction, &model(&fitted)?, runtime, |rows, coordinates, _| {
            read_units(&units, rows)?.leverage_sums(coordinates)
        })
    })
}

/// Points for the clusters of swept rows, with their `ids` and `effects`. There are none for a
/// design that cross-products cannot resolve.
#[extendr]
fn rs_banded_points(reduction: Robj, fitted: Robj, ids: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        with_rows(&reduction, &model(&fitted)?, runtime, |rows, coordinates, effects| {
            let Some(effects) = effects.filter(|_| coordinates.extra().is_empty()) else {
                return Ok(or_null(None));
            };
            let Banded { points, ids, effects } = effects.banded(rows, integers(&ids)?)?;
            let effects = share(Arc::new(effects));
            Ok(list!(values = from_matrix(&points), ids = ids, effects = effects).into())
        })
    })
}

#[extendr]
fn rs_null_scores(reduction: Robj, fitted: Robj, units: Robj, named: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (model, named) = (model(&fitted)?, positions(&named)?);
        let null = with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            read_units(&units, rows)?.null_scores(
                coordinates,
                effects,
                &named,
                &model.added_by(&named),
            )
        })?;
        Ok(List::from_values(null.iter().map(from_null_scores)))
    })
}

#[extendr]
fn rs_calibration(reduction: Robj, fitted: Robj, units: Robj, named: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let model = model(&fitted)?;
        let added = model.added_by(&positions(&named)?);
        let found = with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            read_units(&units, rows)?.calibration(coordinates, effects, &added)
        })?;
        Ok(List::from_values(found.iter().map(from_calibration)))
    })
}

#[extendr]
fn rs_named_controls(
    reduction: Robj,
    fitted: Robj,
    units: Robj,
    named: Robj,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (model, covered) = (model(&fitted)?, positions(&named)?);
        let each: Vec<Matrix> = covered.iter().map(|&j| model.added_by(&[j])).collect();
        let found = with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            let added = (&model.added_by(&covered), &each[..]);
            read_units(&units, rows)?.named_controls(coordinates, effects, added)
        })?;
        Ok(List::from_values(found.iter().map(|found| {
            list!(
                covered = named.clone(),
                calibration = from_calibration(&found.calibration),
                products = from_matrix(&found.products),
                fourths = from_vector(&found.fourths)
            )
        })))
    })
}

/// From what was `kept` for the controls that it covers, the same for those that are `named`.
#[extendr]
fn rs_narrow_controls(kept: Robj, fitted: Robj, named: Robj) -> Robj {
    answer(None, |_| {
        let (covered, named) = (positions(&field(&kept, "covered")?)?, positions(&named)?);
        let place = |j: &usize| covered.iter().position(|own| own == j).ok_or(MALFORMED);
        let places = named.iter().map(place).collect::<Result<Vec<_>>>()?;
        let basis = model(&fitted)?.narrowing(&covered, &named);
        let controls = NamedControls {
            calibration: calibration(&field(&kept, "calibration")?, basis.nrows())?,
            products: matrix(&field(&kept, "products")?)?,
            fourths: vector(&field(&kept, "fourths")?)?,
        };
        Ok(list!(
            calibration = from_calibration(&controls.narrowed(&places, &basis)),
            effective = (basis.ncols() as f64).powi(2) / controls.squares(&places),
            guarded = controls.guarded(&places)
        ))
    })
}

/// By how much the covariance of a calibration, or without one the model's own, exceeds the classical.
#[extendr]
fn rs_inflation(kept: Robj, fitted: Robj, named: Robj) -> Robj {
    answer(None, |_| {
        let (model, named) = (model(&fitted)?, positions(&named)?);
        if kept.is_null() {
            return Ok(model.reduced_form(&named)?.inflation());
        }
        let form = model.classical_form(&named);
        let Calibration { covariance, shear, .. } = calibration(&kept, form.instruments)?;
        Ok(form.with_covariance(covariance, &shear).inflation())
    })
}

extendr_module! {
    mod units;
    fn rs_time_blocks;
    fn rs_regions;
    fn rs_leverage;
    fn rs_banded_points;
    fn rs_null_scores;
    fn rs_calibration;
    fn rs_named_controls;
    fn rs_narrow_controls;
    fn rs_inflation;
}
