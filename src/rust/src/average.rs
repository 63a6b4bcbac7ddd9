//! What a model keeps for the test of the average effect, and that test for several regressors.

use crate::convert::*;
use crate::covariance::with_rows;
use crate::units::{calibration, from_calibration, from_null_scores, read_units};
use crate::ways::{drawing, read_ways};
use extendr_api::prelude::{List, Robj, extendr, extendr_module, list};
use girtest_core::inference::average::{Correction, Equation};
use girtest_core::inference::ways::several::{Found, Reference, Several};
use girtest_core::model::estimate::two_stage;
use girtest_core::model::stored::Model;
use girtest_core::numeric::biquadratic::Biquadratic;
use girtest_core::units::average::AverageScores;
use girtest_core::{Matrix, Result};

pub fn equation(kept: &Robj) -> Result<Equation> {
    let read = |name: &str| matrix(&field(kept, name)?);
    let correction = |pairs: Robj| {
        let (along, across) = (Biquadratic(read("along")?), read("across")?);
        Ok(Correction { pairs: matrix(&pairs)?, along, across })
    };
    Ok(Equation {
        moment: read("moment")?,
        series: read("series")?,
        inverse: read("inverse")?,
        estimate: vector(&field(kept, "estimate")?)?,
        correction: optional(kept, "pairs").map(correction).transpose()?,
    })
}

fn from_equation(equation: &Equation) -> List {
    let spare = |part: fn(&Correction) -> &Matrix| {
        or_null(equation.correction.as_ref().map(part).map(from_matrix))
    };
    list!(
        moment = from_matrix(&equation.moment),
        series = from_matrix(&equation.series),
        inverse = from_matrix(&equation.inverse),
        estimate = from_vector(&equation.estimate),
        pairs = spare(|own| &own.pairs),
        along = spare(|own| &own.along.0),
        across = spare(|own| &own.across)
    )
}

/// The equations and their scores' covariance, with that of a `model` taken as known.
pub fn known_equation(model: &Model) -> Result<(Equation, Matrix)> {
    let form = model.reduced_form(&[])?;
    match &model.meats {
        None => Equation::classical(&form, model.rows),
        Some(meats) => {
            Ok((Equation::stated(&form, &meats.shear)?, meats.average.clone().ok_or(MALFORMED)?))
        }
    }
}

/// Those of each outcome.
#[extendr]
fn rs_average_scores(reduction: Robj, fitted: Robj, units: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let model = model(&fitted)?;
        two_stage(&model.classical_form(&[]))?;
        let found = with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            read_units(&units, rows)?.average_scores(coordinates, effects)
        })?;
        let of_outcome = |found: &AverageScores| {
            list!(
                equation = from_equation(&Equation::new(&found.directions, &found.rescaled)),
                bootstrap = or_null(found.null.as_ref().map(|null| from_null_scores(null).into())),
                calibrated = from_calibration(&found.calibration),
                rest = from_matrix(&found.rest),
                shares = found.shares,
                lone = found.lone
            )
        };
        Ok(List::from_values(found.iter().map(of_outcome)))
    })
}

/// For each column of `weights`: its set, if `alpha` is given, and its tests at the same column of
/// `values`. The `law` is as in `ways.rs`.
#[extendr]
fn rs_combinations(law: Robj, weights: Robj, alpha: Robj, values: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let known = |model: &Model, df: f64| {
            let (equation, covariance) = known_equation(model)?;
            Several::new(equation, &covariance, Reference::Known(df))
        };
        let drawn = |kept: &Robj| {
            let (own, rest) =
                (calibration(&field(kept, "calibrated")?, 0)?, matrix(&field(kept, "rest")?)?);
            let covariance = own.covariance.clone();
            let reference = Reference::Calibrated(Box::new(own), rest, drawing(&law)?);
            Several::new(equation(&field(kept, "equation")?)?, &covariance, reference)
        };
        let (ways, weights) = (read_ways(&law, known, drawn)?, columns(&weights)?);
        let found = ways.combinations(&weights, alpha.as_real(), &columns(&values)?, runtime)?;
        let of_combination = |Found { set, tests }: &Found| {
            let [statistic, p_value] = [0, 1].map(|j| Vec::from_iter(tests.iter().map(|x| x[j])));
            list!(pieces = from_intervals(set), statistic = statistic, p_value = p_value)
        };
        Ok(List::from_values(found.iter().map(of_combination)))
    })
}

extendr_module! {
    mod average;
    fn rs_average_scores;
    fn rs_combinations;
}
