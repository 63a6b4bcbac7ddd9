//! The test of the average effect that 2SLS estimates, for one regressor.
//!
//! That effect solves one equation, `π'(δ - βπ) = 0`. Once its bias is taken out, the equation is the
//! moment of a design with one instrument, so a [`Way`] tests it as it would AR's.

use super::ways::Way;
use crate::model::definite::{Definiteness, examine};
use crate::model::reduced_form::ReducedForm;
use crate::numeric::linalg::{complement_of, congruence, stack};
use crate::units::calibration::Calibration;
use crate::units::null_scores::{NullScores, remainder};
use crate::{Error, Matrix, Result, Runtime, Vector};

/// The damping is whole once the disagreement's variance is one over this of the least of the rest.
const FULL_DISAGREEMENT: f64 = 4.0;

/// The equation over `|π|`. Covariances are for the outcome less a shear, and the regressor.
pub struct Equation {
    /// Its coefficients for the outcome and the regressor, less their bias.
    pub moment: Vector,
    /// What the products of the coefficients' errors add to the scores' covariance.
    pub pairs: Matrix,
    /// The statistic loses this share for each unit of the chi-square critical value.
    pub damping: f64,
}

/// From the outcome less `shear` times the regressor, and the regressor, to the columns themselves.
fn sheared(shear: &Vector) -> Matrix {
    Matrix::from_row_slice(2, 2, &[1.0, 0.0, -shear[0], 1.0])
}

/// The first stage's length, its direction, and the disagreement over that length.
fn directions(form: &ReducedForm) -> Result<(f64, Vector, Vector)> {
    let length = form.projected.column(1).norm();
    if length <= form.floors[1] {
        return Err(Error::Unidentified);
    }
    let (along, outcome) = (form.projected.column(1) / length, form.projected.column(0));
    let across = (outcome - &along * along.dot(&outcome)) / length;
    Ok((length, along, across))
}

impl Equation {
    /// `bias` is for the sheared series; `along` is their covariance in the first stage's direction,
    /// and `across` the regressor's variance along the disagreement.
    fn corrected(
        form: &ReducedForm,
        shear: &Vector,
        (bias, pairs): (Vector, Matrix),
        (along, across): (&Matrix, f64),
    ) -> Self {
        let first = form.projected.column(1);
        let bias = Vector::from_vec(vec![bias[0] + shear[0] * bias[1], bias[1]]);
        let noise = along[(1, 1)].max(0.0);
        let least = along[(0, 0)] - if noise > 0.0 { along[(0, 1)].powi(2) / noise } else { 0.0 };
        let share = (FULL_DISAGREEMENT * across.max(0.0) / least.max(1e-300)).min(1.0);
        Self {
            moment: (form.projected.tr_mul(&first) - bias) / first.norm(),
            pairs: pairs / first.norm_squared(),
            damping: share * noise / first.norm_squared(),
        }
    }

    /// Under the covariance of `form`.
    pub fn new(form: &ReducedForm, shear: &Vector) -> Result<Self> {
        let ((_, along, across), k) = (directions(form)?, form.instruments);
        let joint = form.moments().joint_covariance(&sheared(shear));
        let rest = complement_of(&along);
        let even = [0, 1].map(|j| {
            let block = joint.view((k, j * k), (k, k));
            congruence(&((block + block.transpose()) / 2.0), &rest)
        });
        let bias = Vector::from_fn(2, |j, _| even[j].trace());
        let pairs = Matrix::from_fn(2, 2, |i, j| even[i].dot(&even[j]));
        let of = |x: &Vector, i: usize, j: usize| x.dot(&(joint.view((i * k, j * k), (k, k)) * x));
        let variances = (&Matrix::from_fn(2, 2, |i, j| of(&along, i, j)), of(&across, 1, 1));
        Ok(Self::corrected(form, shear, (bias, pairs), variances))
    }

    /// The design with one instrument that has this moment.
    fn form(&self, whole: &ReducedForm) -> ReducedForm {
        let projected = Matrix::from_row_slice(1, 2, self.moment.as_slice());
        ReducedForm { projected, instruments: 1, ..whole.assuming_iid() }
    }

    /// With the scores' `covariance` taken as known. One that is indefinite is repaired.
    pub fn known(
        &self,
        form: &ReducedForm,
        (covariance, shear): (&Matrix, &Vector),
        df: f64,
    ) -> Result<Way> {
        let mut total = covariance + &self.pairs;
        if let Definiteness::Repaired(repaired) = examine(&total, 2)? {
            total = repaired;
        }
        Ok(Way::known(self.form(form).with_covariance(total, shear), df)?.damped(self.damping))
    }

    /// The bootstrap, in which the pairs are two further units with normal weights.
    pub fn flipped(
        &self,
        form: &ReducedForm,
        null: &NullScores,
        drawing: (usize, u64),
        runtime: &Runtime,
    ) -> Result<Way> {
        let scores = stack(&null.scores, &remainder(&self.pairs, &Matrix::zeros(2, 2))?);
        let null = NullScores { scores, ..null.clone() };
        Ok(Way::flipped(self.form(form), &null, drawing, runtime)?.damped(self.damping))
    }

    /// The calibrated test.
    pub fn calibrated(
        &self,
        form: &ReducedForm,
        calibration: &Calibration,
        drawing: (usize, u64),
        runtime: &Runtime,
    ) -> Result<Way> {
        let covariance = &calibration.covariance + &self.pairs;
        let calibration = Calibration { covariance, ..calibration.clone() };
        Ok(Way::calibrated(self.form(form), &calibration, drawing, runtime)?.damped(self.damping))
    }
}

/// With iid errors and so many `rows`. It needs cross-products alone, since `g h` is given the
/// variance that it has with normal instruments.
pub fn classical(form: &ReducedForm, rows: f64, df: f64) -> Result<Way> {
    let (length, _, across) = directions(form)?;
    let noise = form.residual.column(1);
    let slope = noise.dot(&form.residual.column(0)) / noise.norm_squared();
    let shear = Vector::from_element(1, if noise.norm() > form.floors[1] { slope } else { 0.0 });
    let series = &form.residual * sheared(&shear);
    let mut errors = series.tr_mul(&series) / form.divisor;
    let (spare, with_regressor) = (form.instruments as f64 - 1.0, errors.column(1).into_owned());
    let correction =
        (&with_regressor * spare, &with_regressor * with_regressor.transpose() * spare);
    let spread = across.norm_squared() * errors[(1, 1)];
    let equation = Equation::corrected(form, &shear, correction, (&errors, spread));
    errors[(0, 0)] += spread + across.norm_squared() * length * length / rows;
    equation.known(form, (&errors, &shear), df)
}
