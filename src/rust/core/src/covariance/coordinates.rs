//! The orthonormal basis of the exogenous columns, in which covariances are stored.

use super::Projection;
use crate::numeric::linalg::{Orthonormal, orthonormalise, unit};
use crate::numeric::triangular::invert_upper;
use crate::reduce::{Factorisation, Layout};
use crate::{Matrix, Vector};

/// A factorisation, read by the roles of its columns. Matrices of combinations have a row for each
/// position in `basis`. Any columns past the layout's are further outcomes.
#[derive(Clone)]
pub struct Coordinates<'a> {
    factorisation: &'a Factorisation,
    pub layout: Layout,
    /// The column of the outcome that is meant.
    pub outcome: usize,
    /// The exogenous columns that are not redundant, and how many of them are controls.
    kept: Vec<usize>,
    control_count: usize,
    /// The positions in a block of the columns that stand for those.
    pub basis: Vec<usize>,
    /// The combinations that are orthonormal: the controls' and then the instruments'.
    pub orthonormal: Matrix,
}

impl<'a> Coordinates<'a> {
    /// For a factorisation of columns in this layout.
    pub fn new(factorisation: &'a Factorisation, layout: Layout) -> Self {
        let factor = &factorisation.shifted;
        let kept: Vec<usize> = (0..layout.exogenous()).filter(|&j| factor[(j, j)] != 0.0).collect();
        let working = factorisation.working_factor();
        Self {
            factorisation,
            layout,
            outcome: layout.width() - 1,
            control_count: kept.partition_point(|&j| j < layout.controls),
            basis: kept.iter().map(|&j| factorisation.working[j]).collect(),
            orthonormal: invert_upper(&working.select_rows(&kept).select_columns(&kept)),
            kept,
        }
    }

    /// The number of the design's columns, with every outcome.
    pub fn width(&self) -> usize {
        self.factorisation.shifted.ncols()
    }

    /// The same for each of the design's outcomes.
    pub fn each_outcome(&self) -> Vec<Self> {
        (self.layout.width() - 1..self.width())
            .map(|outcome| Self { outcome, ..self.clone() })
            .collect()
    }

    /// The residual columns that blocks must carry.
    pub fn extra(&self) -> &'a Matrix {
        &self.factorisation.extra
    }

    /// The orthonormal combinations that span the controls.
    pub fn controls(&self) -> Matrix {
        self.orthonormal.columns(0, self.control_count).into_owned()
    }

    /// Those that span what the instruments add.
    pub fn instruments(&self) -> Matrix {
        self.orthonormal.columns_range(self.control_count..).into_owned()
    }

    /// The same, after the controls' directions that are `added` to the instruments.
    pub fn instruments_with(&self, added: &Matrix) -> Matrix {
        let moved = self.controls() * added;
        let mut instruments = self.instruments().insert_columns(0, moved.ncols(), 0.0);
        instruments.columns_mut(0, moved.ncols()).copy_from(&moved);
        instruments
    }

    /// Those that span the controls and then the fitted regressors.
    pub fn second_stage(&self) -> Matrix {
        let (layout, controls) = (self.layout, self.control_count);
        let rows = self.factorisation.shifted.select_rows(&self.kept[controls..]);
        let first_stage = rows.columns(layout.exogenous(), layout.endogenous).into_owned();
        let fitted = self.instruments() * orthonormalise(&first_stage, |_| 0.0).q;
        let mut columns = self.orthonormal.columns(0, controls + fitted.ncols()).into_owned();
        columns.columns_range_mut(controls..).copy_from(&fitted);
        columns
    }

    /// The projection on some orthonormal combinations.
    pub fn projection(&self, columns: &Matrix) -> Projection {
        Projection::new(columns, &self.basis, self.width() + self.extra().ncols())
    }

    /// As [`Factorisation::residual`].
    pub fn residual(&self, target: &Vector, count: usize) -> Vector {
        self.factorisation.residual(target, count)
    }

    /// The norm of the part of a column that lies along these orthonormal directions.
    pub fn norm(&self, column: usize, directions: std::ops::Range<usize>) -> f64 {
        self.factorisation.shifted.column(column).rows_range(directions).norm()
    }

    /// The orthonormal coordinates on the controls of a combination of the design's columns. A
    /// named control is tested as it was given, so its shift is put back.
    pub fn on_controls(&self, target: &Vector) -> Vector {
        let Factorisation { shifted, shifts, .. } = self.factorisation;
        let mut given = target.clone();
        given[0] += shifts.iter().zip(target).map(|(shift, c)| shift * c).sum::<f64>();
        shifted.select_rows(&self.kept[..self.control_count]) * given
    }

    /// Its orthonormal coordinates on the instruments.
    pub fn on_instruments(&self, target: &Vector) -> Vector {
        self.factorisation.shifted.select_rows(&self.kept[self.control_count..]) * target
    }

    /// A combination of `basis` as one of the design's own columns.
    pub fn on_raw_columns(&self, combination: &Vector) -> Vector {
        let mut spread = vec![0.0; self.width()];
        self.kept.iter().zip(combination).for_each(|(&j, &c)| spread[j] = c);
        self.factorisation.on_raw_columns(&spread)
    }

    /// [`Self::on_raw_columns`] for each column.
    pub fn raw(&self, combinations: &Matrix) -> Matrix {
        let each = combinations.column_iter().map(|column| self.on_raw_columns(&column.into()));
        let values: Vec<f64> = each.flat_map(|column| Vec::from(column.data)).collect();
        Matrix::from_vec(self.width(), combinations.ncols(), values)
    }

    /// What the first `count` columns leave of each of some combinations of the design's.
    pub fn residuals(&self, targets: &[Vector], count: usize) -> Matrix {
        Matrix::from_columns(&Vec::from_iter(targets.iter().map(|t| self.residual(t, count))))
    }

    /// The orthonormal coordinates of the outcome and the regressors: on the instruments, and on
    /// what follows those.
    pub fn reduced_form(&self) -> (Matrix, Matrix) {
        let exogenous = self.layout.exogenous();
        let regressors = exogenous..exogenous + self.layout.endogenous;
        let columns = Vec::from_iter([self.outcome].into_iter().chain(regressors));
        let own = self.factorisation.shifted.select_columns(&columns);
        (own.select_rows(&self.kept[self.control_count..]), own.rows_range(exogenous..).into())
    }

    /// The outcome less these multiples of the regressors.
    pub fn outcome_less(&self, beta: &Vector) -> Vector {
        let mut target = unit(self.width(), self.outcome);
        target.rows_mut(self.layout.exogenous(), beta.len()).copy_from(&-beta);
        target
    }

    /// The series of a covariance: the outcome less its [`Self::shear`], and the regressors.
    pub fn targets(&self) -> Vec<Vector> {
        let layout = self.layout;
        let regressor = |j: usize| unit(self.width(), layout.exogenous() + j);
        [self.outcome_less(&self.shear())]
            .into_iter()
            .chain((0..layout.endogenous).map(regressor))
            .collect()
    }

    /// The least-squares coefficients of the outcome on the regressors; zero for a redundant one.
    pub fn shear(&self) -> Vector {
        let (layout, m) = (self.layout, self.layout.endogenous);
        let columns = self.factorisation.shifted.rows_range(layout.controls..);
        let regressors = columns.columns(layout.exogenous(), m).into_owned();
        let Orthonormal { q, r, kept } =
            orthonormalise(&regressors, |j| 1e-4 * regressors.column(j).norm());
        let explained = q.tr_mul(&columns.column(self.outcome));
        let solved = invert_upper(&r.select_columns(&kept)) * explained;
        let mut coefficients = Vector::zeros(m);
        kept.iter().zip(&solved).for_each(|(&j, &c)| coefficients[j] = c);
        coefficients
    }
}
