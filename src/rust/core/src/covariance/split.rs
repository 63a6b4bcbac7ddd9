//! The scores of the average effect.
//!
//! The regressors' fits on the instruments have the orthonormal basis `h`, and the regressors are
//! recombined so that each has one of those as its fit. The outcome's fit is a combination of `h`
//! plus `g`, by which the instruments disagree. With `u` and `v` the reduced forms' residuals, a
//! row's scores for regressor `j` are `hⱼ u + g vⱼ + g hⱼ`, and `hⱼ` times each other residual.

use super::{Coordinates, Series};
use crate::numeric::linalg::{Orthonormal, orthonormalise, stack};
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Vector};

/// The most regressors. The scores' covariance grows with the fourth power of their number.
pub const MAX_REGRESSORS: usize = 40;

/// The instruments' space, cut by the first stage.
#[derive(Clone)]
pub struct Directions {
    /// The series, as combinations of the outcome and the regressors: the outcome less a shear, and
    /// what is new in each regressor. So nearly collinear ones lose no digits.
    pub series: Matrix,
    /// The series' coordinates on the instruments.
    pub projected: Matrix,
    /// `h` and `g`, in the same coordinates.
    pub along: Matrix,
    pub across: Vector,
    /// The combinations of the regressors' series whose fits are `h`.
    pub inverse: Matrix,
}

impl Directions {
    /// For a reduced form. There are none unless its first stage has full rank.
    pub fn new((projected, residual): (&Matrix, &Matrix), shear: &Vector) -> Option<Self> {
        let m = shear.len();
        let full = |a: Matrix| Some(orthonormalise(&a, |_| 0.0)).filter(|a| a.kept.len() == m);
        let whole = full(stack(projected, residual).remove_column(0))?.r;
        let mut series = Matrix::identity(m + 1, m + 1);
        series.view_mut((1, 0), (m, 1)).copy_from(&-shear);
        let apart = Matrix::from_fn(m, m, |i, j| whole[(i, j)] / whole[(i, i)]);
        series.view_mut((1, 1), (m, m)).copy_from(&invert_upper(&apart));
        let projected = projected * &series;
        let Orthonormal { q: along, r, .. } = full(projected.clone().remove_column(0))?;
        let spare = f64::from(projected.nrows() > m);
        let across = (projected.column(0) - &along * along.tr_mul(&projected.column(0))) * spare;
        Some(Self { series, projected, along, across, inverse: invert_upper(&r) })
    }

    /// `h` and then `g`.
    pub fn both(&self) -> Matrix {
        let mut both = self.along.clone().insert_column(self.along.ncols(), 0.0);
        both.set_column(self.along.ncols(), &self.across);
        both
    }
}

/// The directions and residuals that the scores are made of.
pub(crate) struct Split {
    pub directions: Directions,
    /// `h` and `g`, as combinations of the basis.
    pub columns: Matrix,
    /// As combinations of the design's columns: the series' residuals, and their fits.
    pub residuals: Matrix,
    pub fits: Matrix,
}

impl Split {
    /// There is none with one instrument, whose test is AR's.
    pub(crate) fn new(coordinates: &Coordinates) -> Option<Self> {
        let (layout, instruments) = (coordinates.layout, coordinates.instruments());
        if layout.endogenous > MAX_REGRESSORS || instruments.ncols() < 2 {
            return None;
        }
        let (projected, residual) = coordinates.reduced_form();
        let directions = Directions::new((&projected, &residual), &coordinates.shear())?;
        let mut targets = coordinates.targets();
        targets[0] = coordinates.outcome_less(&Vector::zeros(layout.endogenous));
        let series = Matrix::from_columns(&targets) * &directions.series;
        let series = Vec::from_iter(series.column_iter().map(|column| column.into_owned()));
        let residuals = coordinates.residuals(&series, layout.exogenous());
        let fits = coordinates.residuals(&series, layout.controls) - &residuals;
        Some(Self { columns: instruments * directions.both(), directions, residuals, fits })
    }

    /// The series whose products give [`Self::covariance`] under a stated covariance.
    pub(crate) fn series(&self, coordinates: &Coordinates, rescaled: bool) -> Series {
        let (mut residuals, onto) = (self.residuals.clone(), coordinates.raw(&self.columns));
        residuals.column_mut(0).axpy(1.0, &onto.column(onto.ncols() - 1), 1.0);
        let leverage = rescaled.then(|| coordinates.projection(&coordinates.orthonormal));
        Series { onto: Some(onto), ..Series::new(residuals, leverage) }
    }

    /// The scores, with `m` columns for each series, from those of all [`Self::columns`].
    pub(crate) fn scores(&self, products: &Matrix) -> Matrix {
        let m = self.directions.along.ncols();
        let along = Vec::from_iter((0..m * (m + 1)).map(|at| at + at / m));
        let across = Vec::from_iter((1..=m).map(|series| series * (m + 1) + m));
        let mut scores = products.select_columns(&along);
        let mut own = scores.columns_mut(0, m);
        own += products.select_columns(&across) * &self.directions.inverse;
        scores
    }

    /// Their covariance, from that of the same products.
    pub(crate) fn covariance(&self, products: &Matrix) -> Matrix {
        self.scores(&self.scores(products).transpose())
    }
}
