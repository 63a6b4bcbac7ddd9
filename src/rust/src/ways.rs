//! The bootstrap and the calibrated tests. A `law` is a list of the `model`, its `named` controls,
//! the `draws` and their `seed`, and its `ways`, each of which holds what one test needs. It may
//! also have the degrees of freedom `df` and the `scale` of the `stated` covariance. If it is
//! `averaged`, the test is of the average effect, and a way that draws has its `equation`.

use crate::average::{equation, known_equation};
use crate::convert::*;
use crate::inference::from_clr_tests;
use crate::units::{calibration, null_scores};
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::inference::ways::{Test, Way, Ways};
use girtest_core::model::stored::Model;
use girtest_core::numeric::random::FIXED_SEED;
use girtest_core::strength::calibrated::{concentration, fixed_reach, flipped_reach};
use girtest_core::{Result, Runtime};
use std::sync::Arc;

pub fn drawing(law: &Robj) -> Result<(usize, u64)> {
    Ok((count(law, "draws")?, number(law, "seed").map_or(FIXED_SEED, |seed| seed as u64)))
}

fn read_test(name: &str) -> Result<Test> {
    match name {
        "AR" => Ok(Test::Ar),
        "K" => Ok(Test::K),
        "CLR" => Ok(Test::Clr),
        _ => Err(MALFORMED),
    }
}

/// The ways of a law: `known` makes one that takes the covariance of a model as known, with its
/// degrees of freedom, and `drawn` one from the scores that were kept.
pub fn read_ways<W>(
    law: &Robj,
    known: impl Fn(&Model, f64) -> Result<W>,
    drawn: impl Fn(&Robj) -> Result<W>,
) -> Result<Ways<W>> {
    let fitted = field(law, "model")?;
    let read = |kept: &Robj| match (optional(kept, "known"), number(kept, "classical")) {
        (Some(own), _) => {
            known(&Model { meats: Some(meats(&own)?), ..model(&fitted)? }, number(&own, "df")?)
        }
        (_, Ok(df)) => known(&Model { meats: None, ..model(&fitted)? }, df),
        _ => drawn(kept),
    };
    let each = elements(&field(law, "ways")?)?.iter().map(read).collect::<Result<Vec<_>>>()?;
    let usual = |stated: Robj| {
        let (mut scaled, scale) = (model(&fitted)?, number(&stated, "scale")?);
        for meats in scaled.meats.iter_mut() {
            meats.reduced *= scale;
            meats.average.iter_mut().for_each(|average| *average *= scale);
        }
        known(&scaled, number(&stated, "df")?)
    };
    let stated = field(law, "stated").and_then(usual);
    Ok(Ways { stated: if each.is_empty() { Some(stated?) } else { stated.ok() }, each })
}

fn known_way(law: &Robj, model: &Model, df: f64) -> Result<Way> {
    if optional(law, "averaged").is_none() {
        return Way::known(model.reduced_form(&positions(&field(law, "named")?)?)?, df);
    }
    let (equation, covariance) = known_equation(model)?;
    equation.known(&model.classical_form(&[]), &covariance, df)
}

fn drawn_way(law: &Robj, kept: &Robj, runtime: &Runtime) -> Result<Way> {
    let (fitted, drawing) = (field(law, "model")?, drawing(law)?);
    let form = model(&fitted)?.classical_form(&positions(&field(law, "named")?)?);
    let equation = optional(kept, "equation").as_ref().map(equation).transpose()?;
    if let Some(scores) = optional(kept, "bootstrap") {
        return match equation {
            Some(equation) => equation.flipped(&form, &null_scores(&scores)?, drawing, runtime),
            None => Way::flipped(form, &null_scores(&scores)?, drawing, runtime),
        };
    }
    let own = calibration(&field(kept, "calibrated")?, form.instruments)?;
    match equation {
        Some(equation) => equation.calibrated(&form, &own, drawing, runtime),
        None => Way::calibrated(form, &own, drawing, runtime),
    }
}

#[extendr]
fn rs_ways(law: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let known = |model: &Model, df: f64| known_way(&law, model, df);
        let Ways { each, stated } = read_ways(&law, known, |kept| drawn_way(&law, kept, runtime))?;
        let instruments = each.iter().chain(&stated).map(|way| way.form().instruments).max();
        Ok(list!(
            draws = each.iter().map(|way| way.draws() as f64).collect::<Vec<_>>(),
            enumerated = each.iter().map(Way::is_enumerated).collect::<Vec<_>>(),
            instruments = instruments.unwrap_or(0) as f64,
            handle = share(Arc::new(Ways { each, stated }))
        ))
    })
}

#[extendr]
fn rs_release_ways(ways: Robj) -> Robj {
    answer(None, |_| release::<Ways>(&ways))
}

#[extendr]
fn rs_ways_test(ways: Robj, test: &str, weights: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let found = shared::<Ways>(&ways)?.tests(read_test(test)?, &columns(&weights)?, runtime)?;
        Ok(from_clr_tests(&found))
    })
}

#[extendr]
fn rs_ways_set(ways: Robj, test: &str, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let test = read_test(test)?;
        Ok(from_intervals(&shared::<Ways>(&ways)?.union(|way, _| way.set(test, alpha, runtime))?))
    })
}

/// Each way's critical value for the joint set. With too few patterns of signs nothing can be
/// rejected, and any value beyond AR's bound will do.
#[extendr]
fn rs_ways_critical(ways: Robj, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        shared::<Ways>(&ways)?.map(|way, _| Ok(way.joint_critical(alpha, runtime)?.min(1e8)))
    })
}

#[extendr]
fn rs_ways_agreement(ways: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(shared::<Ways>(&ways)?
            .map(|way, _| way.agreement(runtime))?
            .into_iter()
            .fold(0.0, f64::max))
    })
}

#[extendr]
fn rs_ways_concentration(ways: Robj, law: Robj, design: Robj, alpha: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (fitted, kept) = (field(&law, "model")?, elements(&field(&law, "ways")?)?);
        let form = model(&fitted)?.reduced_form(&[])?;
        let reaches = shared::<Ways>(&ways)?.map(|way, i| match way.fixed_critical(alpha) {
            Some(critical) => fixed_reach(way, critical),
            None => {
                let null = null_scores(&field(&kept[i], "bootstrap")?)?;
                flipped_reach(way, &form, &null, alpha, runtime)
            }
        })?;
        let reach = [0, 1].map(|side| reaches.iter().map(|reach| reach[side]).fold(0.0, f64::max));
        let units = (number(&design, "effective")?, number(&design, "guarded")?);
        concentration(&form, reach, units, alpha).map(<[f64; 2]>::from)
    })
}

extendr_module! {
    mod ways;
    fn rs_ways;
    fn rs_release_ways;
    fn rs_ways_test;
    fn rs_ways_set;
    fn rs_ways_critical;
    fn rs_ways_agreement;
    fn rs_ways_concentration;
}
