//! From columns, sums or moments to a reduced model.

use crate::convert::*;
use extendr_api::prelude::{ExternalPtr, Integers, Robj, extendr, extendr_module, list};
use girtest_core::absorb::Swept;
use girtest_core::numeric::linalg::unit;
use girtest_core::reduce::{self, *};
use girtest_core::{Matrix, Result};

pub fn values<'a>(value: &Robj) -> Result<Values<'a>> {
    doubles(value).map(Values::Real).or_else(|_| integers(value).map(Values::Integer))
}

/// A factor's codes count from 1, and a logical's from 0.
fn codes<'a>(value: &Robj) -> Result<Codes<'a>> {
    Ok(Codes { codes: integers(value)?, first: i32::from(value.as_logical_slice().is_none()) })
}

fn selection<'a>(rows: &Robj) -> Option<&'a [i32]> {
    integers(rows).ok()
}

fn piece<'a>(piece: &Robj) -> Result<Piece<'a>> {
    let (data, width) = (field(piece, "values")?, count(piece, "width")?);
    Ok(if let Some(columns) = optional(piece, "columns") {
        Piece::Indicators { codes: codes(&data)?, columns: integers(&columns)?, width }
    } else if let Some(table) = optional(piece, "table") {
        Piece::Contrasts { codes: codes(&data)?, table: doubles(&table)?, width }
    } else {
        Piece::Numeric { values: values(&data)?, width }
    })
}

/// The design of a source whose rows are in memory. If fixed effects are swept out of it, it says
/// whether they span a `constant`, and has their `fit` once that is known.
pub fn design(source: &Robj) -> Result<Design<'_>> {
    let term = |term: &Robj| elements(term)?.iter().map(piece).collect::<Result<Vec<_>>>();
    let terms = elements(&field(source, "terms")?)?.iter().map(term).collect::<Result<Vec<_>>>()?;
    let weights = optional(source, "weights").as_ref().map(values).transpose()?;
    let (n, rows) = (count(source, "n")?, optional(source, "rows").as_ref().and_then(selection));
    if let Ok(constant) = count(source, "constant") {
        let design = Design::to_sweep(&terms, n, rows, weights, constant == 1)?;
        let fit = optional(source, "fit").as_ref().map(shared::<Swept>).transpose()?;
        return Ok(if let Some(fit) = fit { design.less(fit) } else { design });
    }
    let design = Design::new(&terms, n, rows, weights)?;
    let shifts = optional(source, "shifts").as_ref().map(doubles).transpose()?;
    match optional(source, "removed") {
        Some(removed) => design.shifted(doubles(&removed)?, shifts),
        None => Ok(design),
    }
}

#[extendr]
fn rs_factorise(source: Robj, intercept: bool, as_lm: bool, keep: bool, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let rule = match optional(&source, "norms") {
            Some(norms) => RankRule::Given(doubles(&norms)?),
            None if as_lm => RankRule::Raw,
            None => RankRule::Centred,
        };
        let done =
            factorise(&Rows { design: &design(&source)?, runtime }, intercept, rule, runtime)?;
        let handle = keep.then(|| ExternalPtr::new(done.clone()).into());
        Ok(list!(factor = from_matrix(&done.into_factor()), handle = or_null(handle)))
    })
}

#[extendr]
fn rs_shifts(source: Robj) -> Robj {
    answer(None, |_| Ok(design(&source)?.shifts()))
}

#[extendr]
fn rs_cross_products(source: Robj, extra: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        Ok(from_matrix(
            &Rows { design: &design(&source)?, runtime }.cross_products(&matrix(&extra)?)?,
        ))
    })
}

#[extendr]
fn rs_stand_ins(sums: Robj) -> Robj {
    answer(None, |_| {
        let found = stand_ins::stand_ins(view(&sums)?)?;
        let count = found.cells.len();
        let values =
            Matrix::from_row_slice(count, found.values.len() / count.max(1), &found.values);
        let source: Vec<i32> = found.cells.iter().map(|&cell| cell as i32 + 1).collect();
        Ok(list!(source = source, weight = found.weights, values = from_matrix(&values)))
    })
}

#[extendr]
fn rs_resolve_sums(sums: Robj, share: f64, floors: Vec<f64>) -> Robj {
    answer(None, |_| {
        Ok(or_null(stand_ins::resolve(view(&sums)?, share, &floors)?.as_ref().map(from_matrix)))
    })
}

#[extendr]
fn rs_factorise_moments(gram: Robj, shifts: Vec<f64>, intercept: bool) -> Robj {
    answer(None, |_| {
        Ok(from_matrix(&factorise_moments(matrix(&gram)?, shifts, intercept)?.into_factor()))
    })
}

#[extendr]
fn rs_residuals(source: Robj, done: Robj, column: usize, after: usize) -> Robj {
    answer(None, |runtime| {
        let design = design(&source)?;
        let coefficients =
            handle::<Factorisation>(&done)?.residual(&unit(design.width(), column - 1), after);
        Rows { design: &design, runtime }.combination(coefficients.as_slice())
    })
}

#[extendr]
fn rs_complete_rows(columns: Robj, n: usize, candidates: Robj) -> Robj {
    answer(None, |_| {
        let columns = elements(&columns)?.iter().map(values).collect::<Result<Vec<_>>>()?;
        let rows = reduce::scan::complete_rows(&columns, n, selection(&candidates));
        let mut result = Integers::new(rows.len());
        result.iter_mut().zip(rows).for_each(|(out, row)| *out = row.into());
        Ok(result)
    })
}

#[extendr]
fn rs_levels_present(column: Robj, levels: usize, rows: Robj) -> Robj {
    answer(None, |_| Ok(reduce::scan::levels_present(codes(&column)?, levels, selection(&rows))))
}

#[extendr]
fn rs_ranks_of_ids(ids: Robj) -> Robj {
    answer(None, |_| Ok(or_null(scan::ranks_of_ids(integers(&ids)?).map(Robj::from))))
}

/// The cells of two sets of codes from 1, numbered as they first appear.
#[extendr]
fn rs_intersect(first: Robj, second: Robj) -> Robj {
    answer(None, |_| {
        let (first, second) = (integers(&first)?, integers(&second)?);
        let [count, bound] = [first, second].map(|ids| Grouping::count_ids(ids, first.len()));
        let mut cells: Vec<u32> = first.iter().map(|&id| id.wrapping_sub(1) as u32).collect();
        refine(&mut cells, count?, second.iter().map(|&id| id as u64 - 1), Some(bound?));
        let mut result = Integers::new(cells.len());
        result.iter_mut().zip(cells).for_each(|(out, cell)| *out = (cell as i32 + 1).into());
        Ok(result)
    })
}

extendr_module! {
    mod reduce;
    fn rs_factorise;
    fn rs_shifts;
    fn rs_cross_products;
    fn rs_stand_ins;
    fn rs_resolve_sums;
    fn rs_factorise_moments;
    fn rs_residuals;
    fn rs_complete_rows;
    fn rs_levels_present;
    fn rs_ranks_of_ids;
    fn rs_intersect;
}
