//! Many instruments. A `design` holds the spans `controls` and `all`, any `weights`, the `outcome`
//! and the `regressor`, each for the rows in use. It may have the ids of the clusters that the
//! score is `summed` in, and `further` outcomes whose parts of the score are wanted.

use crate::absorb::factor;
use crate::convert::*;
use crate::inference::from_clr_tests;
use crate::reduce::values;
use crate::units::{from_null_scores, null_scores};
use crate::ways::drawing;
use extendr_api::prelude::{ExternalPtr, Length, List, Robj, extendr, extendr_module, list};
use girtest_core::inference::jackknife::{self, JackknifeTest, Polynomials};
use girtest_core::inference::ways::Test;
use girtest_core::many::leniency::is_group_mean;
use girtest_core::many::{Spaces, Span};
use girtest_core::model::reduced_form::weights;
use girtest_core::reduce::Grouping;
use girtest_core::{Matrix, Result};

fn span<'a>(span: &Robj) -> Result<Span<'a>> {
    Ok(Span {
        factors: elements(&field(span, "factors")?)?.iter().map(factor).collect::<Result<_>>()?,
        columns: elements(&field(span, "columns")?)?.iter().map(doubles).collect::<Result<_>>()?,
    })
}

fn targets<'a>(design: &Robj) -> Result<[&'a [f64]; 2]> {
    Ok([doubles(&field(design, "outcome")?)?, doubles(&field(design, "regressor")?)?])
}

#[extendr]
fn rs_spaces(design: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (controls, all) = (span(&field(&design, "controls")?)?, span(&field(&design, "all")?)?);
        let weights = optional(&design, "weights").as_ref().map(doubles).transpose()?;
        let spaces = Spaces::new(targets(&design)?[0].len(), &controls, &all, weights, runtime)?;
        Ok(list!(rank = spaces.ranks().map(|rank| rank as f64), handle = ExternalPtr::new(spaces)))
    })
}

/// The weighted regressor and outcome after the controls, each with its fit on the instruments and
/// its squared norm before.
#[extendr]
fn rs_compress(spaces: Robj, design: Robj) -> Robj {
    answer(None, |_| {
        let spaces = handle::<Spaces>(&spaces)?;
        let [outcome, regressor] = targets(&design)?.map(|column| {
            let (left, norm) = spaces.partialled(column)?;
            Ok(list!(
                left = from_vector(&left),
                fitted = from_vector(&spaces.fitted(&left)?),
                norm = norm
            ))
        });
        Ok(list!(regressor = regressor?, outcome = outcome?))
    })
}

/// The polynomials, or the rows that are fitted `exactly`. Each of any `clusters` has its `ids` and
/// its `sign`.
#[extendr]
fn rs_jackknife(
    spaces: Robj,
    design: Robj,
    clusters: Robj,
    mikusheva_sun: bool,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (spaces, [outcome, regressor]) = (handle::<Spaces>(&spaces)?, targets(&design)?);
        let jackknife = match spaces.jackknife(outcome, regressor, runtime)? {
            Ok(jackknife) => jackknife,
            Err(rows) => {
                return Ok(list!(
                    exactly = rows.iter().map(|&row| row as i32 + 1).collect::<Vec<_>>()
                ));
            }
        };
        let term = |term: &Robj| {
            let groups = Grouping::of_ids(integers(&field(term, "ids")?)?, outcome.len())?;
            Ok((groups, number(term, "sign")?))
        };
        let terms = elements(&clusters)?.iter().map(term).collect::<Result<Vec<_>>>()?;
        let found = match terms[..] {
            [] => jackknife.score(runtime)?,
            _ => jackknife.clustered_score(&terms, runtime)?,
        };
        let theirs = mikusheva_sun.then(|| match jackknife.mikusheva_sun(runtime) {
            Ok(found) => Ok(list!(
                numerator = found.numerator,
                variance = found.variance,
                estimate = found.estimate
            )),
            Err(error @ girtest_core::Error::Unsupported(_)) => {
                Ok(list!(reason = error.to_string()))
            }
            Err(error) => Err(error),
        });
        let summed = optional(&design, "summed").map(|ids| {
            let groups = Grouping::of_ids(integers(&ids)?, outcome.len())?;
            Ok(from_null_scores(&jackknife.summed(&found, &groups)?).into())
        });
        let parts = optional(&design, "further").map(|all| {
            let own = |outcome: &Robj| jackknife.parts(&found, doubles(outcome)?);
            let each = elements(&all)?.iter().map(own).collect::<Result<Vec<_>>>()?;
            Ok(from_matrix(&Matrix::from_columns(&each)))
        });
        let scaling = jackknife.scaling;
        Ok(list!(
            centre = scaling.centre,
            scale = scaling.scale,
            unit = scaling.unit,
            variant = found.variant.saved_name(),
            score = list!(score = found.score, variances = List::from_values(found.variances)),
            summed = or_null(summed.transpose()?),
            instrument = or_null(parts.as_ref().map(|_| from_vector(&found.instrument))),
            parts = or_null(parts.transpose()?),
            mikusheva_sun = or_null(theirs.transpose()?.map(Robj::from))
        ))
    })
}

/// The test of a model's jackknife `part` whose polynomials are `kept`.
fn read_test(part: &Robj, kept: &Robj) -> Result<JackknifeTest> {
    let read = |name: &str| vector_of(&field(kept, name)?);
    let polynomials = match optional(kept, "variances") {
        Some(all) => Polynomials::Score {
            score: read("score")?,
            variances: elements(&all)?.iter().map(vector_of).collect::<Result<_>>()?,
        },
        None => Polynomials::AndersonRubin {
            numerator: read("numerator")?,
            variance: read("variance")?,
            estimate: read("estimate")?.try_into().map_err(|_| MALFORMED)?,
        },
    };
    Ok(JackknifeTest {
        polynomials,
        centre: number(part, "centre")?,
        scale: number(part, "scale")?,
    })
}

#[extendr]
fn rs_jackknife_test(part: Robj, kept: Robj, values: Vec<f64>) -> Robj {
    answer(None, |_| {
        let test = read_test(&part, &kept)?;
        let (statistic, p_value): (Vec<f64>, Vec<f64>) =
            values.iter().map(|&beta| <(f64, f64)>::from(test.at(beta))).unzip();
        let [estimate, mut error] = test.estimate();
        if let Some(summed) = optional(&part, "summed") {
            error = error.max(test.summed_error(&null_scores(&summed)?).unwrap_or(0.0));
        }
        Ok(list!(
            statistic = statistic,
            p_value = p_value,
            estimate = estimate,
            error = error,
            f_tilde = or_null(test.f_tilde().map(Robj::from))
        ))
    })
}

#[extendr]
fn rs_jackknife_set(part: Robj, kept: Robj, alpha: f64) -> Robj {
    answer(None, |_| Ok(from_intervals(&read_test(&part, &kept)?.set(alpha))))
}

/// From a `part` whose score was summed in clusters: the bootstrap's set if `alpha` is given, and
/// its tests at some `values`. The `law` has the draws.
#[extendr]
fn rs_summed_jackknife(
    part: Robj,
    law: Robj,
    alpha: Robj,
    values: Vec<f64>,
    runtime: Robj,
) -> Robj {
    answer(Some(&runtime), |runtime| {
        let score = vector_of(&field(&field(&part, "score")?, "score")?)?;
        let (score, summed) =
            (score.try_into().map_err(|_| MALFORMED)?, null_scores(&field(&part, "summed")?)?);
        let way = jackknife::flipped(score, &summed, drawing(&law)?, runtime)?;
        let (centre, scale) = (number(&part, "centre")?, number(&part, "scale")?);
        let hypotheses = Vec::from_iter(values.iter().map(|x| weights(&[(x - centre) / scale])));
        let set = alpha.as_real().map(|alpha| way.set(Test::Ar, alpha, runtime)).transpose()?;
        Ok(list!(
            pieces = or_null(set.map(|set| from_intervals(&set.affine(centre, scale)))),
            tests = from_clr_tests(&way.tests(Test::Ar, &hypotheses, runtime)?)
        ))
    })
}

/// Whether, in some `rows` or else all, the instrument is the regressor's mean within its own
/// values; or given `ids` for those rows, its mean within them that leaves the own row out.
#[extendr]
fn rs_is_group_mean(instrument: Robj, regressor: Robj, rows: Robj, ids: Robj) -> Robj {
    answer(None, |_| {
        let (z, x) = (values(&instrument)?, values(&regressor)?);
        let (rows, ids) = (integers(&rows).ok(), integers(&ids).ok());
        let row = |i: usize| rows.map_or(i, |rows| rows[i] as usize - 1);
        let columns = (|i| z.get(row(i)), |i| x.get(row(i)));
        let count = rows.map_or(instrument.len(), <[i32]>::len);
        Ok(match ids {
            Some(ids) => is_group_mean(count, |i| ids[i] as u64, columns, true),
            None => is_group_mean(count, |i| (z.get(row(i)) + 0.0).to_bits(), columns, false),
        })
    })
}

extendr_module! {
    mod many;
    fn rs_spaces;
    fn rs_compress;
    fn rs_jackknife;
    fn rs_jackknife_test;
    fn rs_jackknife_set;
    fn rs_summed_jackknife;
    fn rs_is_group_mean;
}
