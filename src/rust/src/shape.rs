//! The skewness of a design's tests, and the persistence of its instruments.

use crate::convert::*;
use crate::reduce::design;
use extendr_api::prelude::{Robj, extendr, extendr_module};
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

extendr_module! {
    mod shape;
    fn rs_shape_columns;
    fn rs_cubes;
    fn rs_skewness;
    fn rs_persistence;
}
