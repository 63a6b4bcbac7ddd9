//! The scores of the average effect.
//!
//! With one regressor, `h` is its fit on the instruments, scaled to length one. The outcome's fit is
//! a multiple of `h` plus `g`, by which the instruments disagree. With `u` and `v` the reduced forms'
//! residuals and `π` the first stage, a row's scores are `h u + g v / |π| + g h` and `h v`.

use super::{Coordinates, Series};
use crate::numeric::linalg::congruence;
use crate::{Matrix, Vector};

/// The directions and residuals that the scores are made of.
pub(crate) struct Split {
    /// `h` and `g / |π|`, in the instruments' orthonormal coordinates.
    pub directions: Matrix,
    /// The same, as combinations of the basis.
    pub columns: Matrix,
    /// As combinations of the design's columns: `u` and `v`; their fits; and `g`.
    pub residuals: Matrix,
    pub fits: Matrix,
    disagreement: Vector,
    pub length: f64,
}

impl Split {
    /// There is none unless one regressor has several instruments, and some fit on them.
    pub(crate) fn new(coordinates: &Coordinates) -> Option<Self> {
        let (layout, instruments) = (coordinates.layout, coordinates.instruments());
        if layout.endogenous != 1 || instruments.ncols() < 2 {
            return None;
        }
        let targets = coordinates.targets();
        let [outcome, first] = [0, 1].map(|j| coordinates.on_instruments(&targets[j]));
        let length = Some(first.norm()).filter(|&length| length > 0.0)?;
        let slope = first.dot(&outcome) / first.norm_squared();
        let directions = Matrix::from_columns(&[first.clone(), outcome - first * slope]) / length;
        let [residuals, whole] = [layout.exogenous(), layout.controls].map(|after| {
            Matrix::from_columns(&[0, 1].map(|j| coordinates.residual(&targets[j], after)))
        });
        let fits = whole - &residuals;
        let disagreement = fits.column(0) - fits.column(1) * slope;
        let columns = instruments * &directions;
        Some(Self { directions, columns, residuals, fits, disagreement, length })
    }

    /// The series whose products give [`Self::covariance`] under a stated covariance.
    pub(crate) fn series(&self, coordinates: &Coordinates, rescaled: bool) -> Series {
        let mut residuals = self.residuals.clone();
        residuals.column_mut(0).axpy(1.0, &self.disagreement, 1.0);
        let leverage = rescaled.then(|| coordinates.projection(&coordinates.orthonormal));
        Series { onto: Some(self.columns.clone()), ..Series::new(residuals, leverage) }
    }

    /// Of the two scores, from that of both directions with both residuals.
    pub(crate) fn covariance(products: &Matrix) -> Matrix {
        congruence(products, &Self::weights())
    }

    pub(crate) fn weights() -> Matrix {
        Matrix::from_column_slice(4, 2, &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0])
    }
}
