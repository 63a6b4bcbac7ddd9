//! Robust covariances.

use crate::callback::call;
use crate::convert::*;
use crate::reduce::design;
use extendr_api::prelude::{List, Robj, extendr, extendr_module, list};
use girtest_core::absorb::Effects;
use girtest_core::covariance::Measured;
use girtest_core::covariance::cluster::Clusters;
use girtest_core::covariance::independent::Independent;
use girtest_core::covariance::local::{Context, Weighting};
use girtest_core::covariance::rescaled::RescaledClusters;
use girtest_core::covariance::satterthwaite::Satterthwaite;
use girtest_core::covariance::serial::{Serial, lag_for_two_stage};
use girtest_core::covariance::spatial::Spatial;
use girtest_core::covariance::{
    Coordinates, Meats, ScorePlan, ScoreSums, Wanted, score_covariances,
};
use girtest_core::model::definite::{self, Definiteness};
use girtest_core::model::estimate::two_stage;
use girtest_core::model::stored::Model;
use girtest_core::reduce::{Factorisation, Grouping, Rows};
use girtest_core::{Matrix, Result, Runtime};
use std::sync::OnceLock;

/// Runs `work` on the rows in memory of a list that holds a `source` and its factorisation's `handle`.
pub fn with_rows<T>(
    reduction: &Robj,
    model: &Model,
    runtime: &Runtime,
    work: impl FnOnce(Rows, &Coordinates, Option<&Effects>) -> Result<T>,
) -> Result<T> {
    let (source, done) =
        (field(reduction, "source")?, handle::<Factorisation>(&field(reduction, "handle")?)?);
    let effects = optional(&source, "effects").as_ref().map(shared::<Effects>).transpose()?;
    work(
        Rows { design: &design(&source)?, runtime },
        &Coordinates::new(&done, model.layout),
        effects.as_deref(),
    )
}

/// Runs `work` with what a pass's hat matrices hold besides the design's columns.
fn in_context<T>(
    pass: &Robj,
    rows: Rows,
    coordinates: &Coordinates,
    effects: Option<&Effects>,
    work: impl FnOnce(Context) -> Result<T>,
) -> Result<T> {
    let rescaled = count(pass, "leverage_power")? > 0;
    let hat = effects.filter(|_| rescaled).map(|effects| effects.hat(rows.runtime)).transpose()?;
    let weighting = match optional(pass, "squared_weights") {
        Some(squares) => Weighting::new(rows, doubles(&squares)?, coordinates.extra())?,
        None => None,
    };
    work(Context { effects: hat.as_ref(), weighting: weighting.as_ref() })
}

fn groups(pass: &Robj, rows: Rows) -> Result<Grouping> {
    Grouping::of_ids(integers(&field(pass, "ids")?)?, rows.design.rows())
}

/// Runs `work` on the pass over rows in memory that R describes.
fn in_memory<T>(
    pass: &Robj,
    rows: Rows,
    (context, measured): (Context, Option<&Measured>),
    work: impl FnOnce(&dyn ScoreSums) -> Result<T>,
) -> Result<T> {
    let power = count(pass, "leverage_power")? as i32;
    let numbers = |name: &str| doubles(&field(pass, name)?);
    match field(pass, "kind")?.as_str() {
        Some("independent") => {
            work(&Independent { rows, effects: context.effects, power, measured })
        }
        Some("cluster") => work(&Clusters { rows, ids: integers(&field(pass, "ids")?)?, measured }),
        Some("rescaled") => work(&RescaledClusters {
            rows,
            groups: &groups(pass, rows)?,
            context,
            power,
            skipped: &[],
        }),
        Some("serial") => {
            work(&Serial { rows, lag: count(pass, "lag")?, periods: numbers("periods").ok() })
        }
        Some("spatial") => work(&Spatial {
            rows,
            latitude: numbers("latitude")?,
            longitude: numbers("longitude")?,
            reach: number(pass, "reach")?,
            spherical: count(pass, "spherical")? == 1,
        }),
        _ => Err(MALFORMED),
    }
}

/// Sums that an R function fetches from a database.
struct Queries<'a> {
    source: &'a Robj,
    pass: &'a Robj,
    /// The same query measures their leverage.
    instruments: Matrix,
}

impl ScoreSums for Queries<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let basis: Vec<i32> = plan.basis.iter().map(|&j| j as i32 + 1).collect();
        let series = List::from_values(plan.series.iter().map(|series| {
            let onto = or_null(series.onto.as_ref().map(from_matrix));
            list!(residuals = from_matrix(&series.coefficients), onto = onto)
        }));
        let instruments = from_matrix(&self.instruments);
        let wanted = list!(
            extra = from_matrix(extra),
            basis = basis,
            series = series,
            instruments = instruments
        );
        elements(&call(
            &field(self.source, "score_products")?,
            [wanted.into(), self.pass.clone()],
        )?)?
        .iter()
        .map(matrix)
        .collect()
    }
}

/// The meats of each outcome.
#[extendr]
fn rs_score_covariances(reduction: Robj, fitted: Robj, pass: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (model, source) = (model(&fitted)?, field(&reduction, "source")?);
        let identified = two_stage(&model.classical_form(&[])).is_ok();
        let asked = |name: &str| count(&field(&pass, "wanted")?, name).map(|flag| flag == 1);
        let wanted = Wanted {
            rescaled: count(&pass, "leverage_power")? > 0,
            controls: asked("controls")?,
            structural: identified && asked("structural")?,
            ordinary: identified && asked("ordinary")?,
            average: identified && asked("average")?,
        };
        let of = |sums: &dyn ScoreSums, own: &Coordinates| score_covariances(sums, own, wanted);
        let mut leverage = None;
        let meats = if optional(&source, "score_products").is_some() {
            let done = handle::<Factorisation>(&field(&reduction, "handle")?)?;
            let coordinates = Coordinates::new(&done, model.layout);
            let instruments = coordinates.instruments();
            of(&Queries { source: &source, pass: &pass, instruments }, &coordinates)?
        } else {
            with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
                let measured = (count(&pass, "measure") == Ok(1)).then(|| Measured {
                    projection: coordinates.projection(&coordinates.instruments()),
                    sums: OnceLock::new(),
                });
                let meats = in_context(&pass, rows, coordinates, effects, |context| {
                    in_memory(&pass, rows, (context, measured.as_ref()), |sums| {
                        of(sums, coordinates)
                    })
                });
                leverage = measured.and_then(|measured| measured.sums.into_inner());
                meats
            })?
        };
        let of_outcome = |meats: &Meats| {
            list!(
                leverage = or_null(leverage.map(Robj::from)),
                shear = from_vector(&meats.shear),
                reduced = from_matrix(&meats.reduced),
                restricted = from_matrix(&meats.restricted),
                structural = or_null(meats.structural.as_ref().map(from_matrix)),
                average = or_null(meats.average.as_ref().map(from_matrix)),
                ordinary = or_null(meats.ordinary.as_ref().map(from_matrix))
            )
        };
        Ok(List::from_values(meats.iter().map(of_outcome)))
    })
}

/// CR2's degrees of freedom for the instruments together, and for each coefficient of 2SLS.
#[extendr]
fn rs_satterthwaite(
    reduction: Robj,
    fitted: Robj,
    pass: Robj,
    with_controls: bool,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let model = model(&fitted)?;
        let inverse = model.second_stage_inverse(with_controls).ok();
        with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            in_context(&pass, rows, coordinates, effects, |context| {
                let clusters =
                    Satterthwaite { rows, groups: &groups(&pass, rows)?, context, coordinates };
                let each = inverse
                    .as_ref()
                    .map(|inverse| clusters.of_coefficients(inverse))
                    .transpose()?;
                Ok(list!(
                    reduced = clusters.of_instruments()?,
                    structural = each.unwrap_or_default()
                ))
            })
        })
    })
}

#[extendr]
fn rs_automatic_lag(reduction: Robj, fitted: Robj, periods: Robj) -> Robj {
    answer(None, |runtime| {
        let (model, periods) = (model(&fitted)?, vector_of(&periods).ok());
        let beta = two_stage(&model.classical_form(&[]))?.coefficients;
        with_rows(&reduction, &model, runtime, |rows, coordinates, _| {
            Ok(lag_for_two_stage(rows, coordinates, &beta, periods.as_deref())? as f64)
        })
    })
}

#[extendr]
fn rs_examine_definite(covariance: Robj, series: usize) -> Robj {
    answer(None, |_| {
        Ok(match definite::examine(&matrix(&covariance)?, series)? {
            Definiteness::Positive => list!(state = "positive"),
            Definiteness::Usable => list!(state = "usable"),
            Definiteness::Repaired(repaired) => {
                list!(state = "repaired", matrix = from_matrix(&repaired))
            }
        })
    })
}

extendr_module! {
    mod covariance;
    fn rs_score_covariances;
    fn rs_satterthwaite;
    fn rs_automatic_lag;
    fn rs_examine_definite;
}
