//! The numerics and simulation of girtest. Nothing here knows of R.
//!
//! Dependencies point one way: [`numeric`] and [`distributions`]; then [`reduce`] and [`sets`];
//! then [`absorb`], [`covariance`], [`units`], [`many`], [`model`], [`inference`], [`strength`] and
//! [`gmm`]; then [`sensitivity`], [`shift_share`] and [`simulate`].

#![forbid(unsafe_code)]

pub mod absorb;
pub mod covariance;
pub mod distributions;
pub mod error;
pub mod gmm;
pub mod inference;
pub mod many;
pub mod memory;
pub mod model;
pub mod numeric;
pub mod reduce;
pub mod runtime;
pub mod sensitivity;
pub mod sets;
pub mod shift_share;
pub mod simulate;
pub mod strength;
pub mod units;

pub use error::{Error, Result};
pub use runtime::Runtime;

/// A column-major matrix.
pub type Matrix = nalgebra::DMatrix<f64>;
/// A column vector.
pub type Vector = nalgebra::DVector<f64>;
/// A borrowed matrix.
pub type MatrixView<'a> = nalgebra::DMatrixView<'a, f64>;
