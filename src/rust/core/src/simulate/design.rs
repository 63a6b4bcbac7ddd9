//! A Gaussian linear IV design, drawn through its sufficient statistics: a draw costs the same
//! for any number of rows and instruments.

use crate::model::reduced_form::ReducedForm;
use crate::numeric::random::Stream;
use crate::{Matrix, Vector};

/// The true coefficients are zero, so the outcome is the structural error.
pub struct Design {
    pub rows: usize,
    pub controls: usize,
    pub instruments: usize,
    /// A square root of `Π' Z'Z Π`, or of its mean if the instruments are random.
    pub signal: Matrix,
    /// A square root of the covariance of the structural and first-stage errors.
    pub errors: Matrix,
    /// The regressors' loadings on a standard normal instrument that the analysis leaves out,
    /// made orthogonal to the others as in section 7.2 of Dufour and Taamouti.
    pub omitted: Vector,
    /// Whether the instruments are normal and drawn anew each time.
    pub random_instruments: bool,
}

impl Design {
    /// The number of endogenous regressors.
    pub fn regressors(&self) -> usize {
        self.signal.ncols()
    }

    /// The rows beyond the controls and instruments.
    pub fn residual_df(&self) -> f64 {
        (self.rows - self.controls - self.instruments) as f64
    }

    /// The errors of `rows` rows: the first `explicit` as they are, and the rest as their factor.
    fn noise(&self, rows: f64, explicit: usize, stream: &mut Stream) -> Matrix {
        let columns = self.regressors() + 1;
        let entry = |i: usize, j| match i.checked_sub(explicit) {
            None => stream.normal(),
            Some(i) => stream.bartlett(rows - explicit as f64, i, j),
        };
        Matrix::from_fn(explicit + columns, columns, entry) * &self.errors
    }

    /// One sample's reduced form.
    pub fn draw(&self, stream: &mut Stream) -> ReducedForm {
        let (m, d, free) =
            (self.regressors(), self.residual_df(), (self.rows - self.controls) as f64);
        let mut projected = self.noise(self.instruments as f64, m, stream);
        let mut residual = self.noise(d, 1, stream);
        let mut first_stage = projected.view_mut((0, 1), (m, m));
        let omitted_norm = if self.random_instruments {
            first_stage += Matrix::from_fn(m, m, |i, j| stream.bartlett(free, i, j)) * &self.signal
                / free.sqrt();
            stream.chi_square(d).sqrt()
        } else {
            first_stage += &self.signal;
            d.sqrt()
        };
        (0..m).for_each(|j| residual[(0, j + 1)] += omitted_norm * self.omitted[j]);
        let floors = Vector::zeros(m + 1);
        ReducedForm {
            projected,
            instruments: self.instruments,
            residual,
            divisor: d,
            floors,
            df: f64::INFINITY,
            robust: None,
        }
    }
}
