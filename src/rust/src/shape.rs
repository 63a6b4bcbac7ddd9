//! A column's moments, the skewness of a design's tests, and the persistence of its instruments.

use crate::convert::*;
use crate::reduce::{design, values};
use extendr_api::prelude::{Length, Robj, extendr, extendr_module};
use girtest_core::covariance::Coordinates;
use girtest_core::reduce::{Factorisation, Rows};
use girtest_core::units::shape;

#[extendr]
fn rs_shape_columns(done: Robj, roles: Robj) -> Robj {
    answer(None, |_| {
        let done = handle::<Factorisation>(&done)?;
        Ok(from_matrix(&shape::columns(&Coordinates::new(&done, layout(&roles)?))))
    })
}

#[extendr]
fn rs_cubes(source: Robj, columns: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let rows = Rows { design: &design(&source)?, runtime };
        Ok(from_vector(&shape::cubes(rows, &matrix(&columns)?)?))
    })
}

#[extendr]
fn rs_skewness(cubes: Robj, rows: f64) -> Robj {
    answer(None, |_| Ok(from_vector(&shape::skewness(&vector(&cubes)?, rows))))
}

#[extendr]
fn rs_persistence(source: Robj, columns: Robj, periods: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let rows = Rows { design: &design(&source)?, runtime };
        shape::persistence(rows, &matrix(&columns)?, integers(&periods).ok())
    })
}

/// The count, the mean and the standard deviation of a column in some `rows` or else all, with any
/// `weights`.
#[extendr]
fn rs_column_facts(column: Robj, weights: Robj, rows: Robj) -> Robj {
    answer(None, |_| {
        let (x, weights, rows) = (values(&column)?, values(&weights).ok(), integers(&rows).ok());
        let case = |i: usize| {
            let row = rows.map_or(i, |rows| rows[i] as usize - 1);
            (x.get(row), weights.map_or(1.0, |weights| weights.get(row)))
        };
        Ok(shape::facts((0..rows.map_or(column.len(), <[i32]>::len)).map(case)))
    })
}

extendr_module! {
    mod shape;
    fn rs_shape_columns;
    fn rs_column_facts;
    fn rs_cubes;
    fn rs_skewness;
    fn rs_persistence;
}
