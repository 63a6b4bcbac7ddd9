//! The equations of the average effects that 2SLS estimates.
//!
//! Those effects solve `Π'(δ - Πβ) = 0`. Once its bias is taken out, that is the moment of a design
//! with as many instruments as regressors. With one, a [`Way`] tests it as it would AR's. With
//! several, [`super::concentrated`] searches over the coefficients that are not tested.

use super::ways::Way;
use crate::covariance::split::Directions;
use crate::model::definite::{Definiteness, examine};
use crate::model::estimate::two_stage;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::biquadratic::Biquadratic;
use crate::numeric::linalg::{
    block_congruence, complement, congruence, cross_product, regress, stack,
};
use crate::numeric::triangular::Whitener;
use crate::units::calibration::Calibration;
use crate::units::null_scores::{NullScores, remainder};
use crate::{Error, Matrix, Result, Runtime, Vector};

/// The damping is whole once the disagreement's variance is one over this of the least of the rest.
const FULL_DISAGREEMENT: f64 = 4.0;

/// The equations, in the terms of [`Directions`].
pub struct Equation {
    /// A row for each equation, and a column for each series, less their bias.
    pub moment: Matrix,
    pub series: Matrix,
    pub inverse: Matrix,
    /// The weights of the series at 2SLS.
    pub estimate: Vector,
    /// There is none without a spare instrument.
    pub correction: Option<Correction>,
}

/// What spare instruments add.
pub struct Correction {
    /// What the products of the coefficients' errors add to the scores' covariance.
    pub pairs: Matrix,
    /// The covariance of the series' scores along the first stage.
    pub along: Biquadratic,
    /// That of the regressors' scores along the disagreement.
    pub across: Matrix,
}

fn directions(form: &ReducedForm, shear: &Vector) -> Result<Directions> {
    two_stage(form)?;
    Directions::new((&form.projected, &form.residual), shear).ok_or(Error::Unidentified)
}

impl Equation {
    fn corrected(directions: &Directions, correction: Option<(Matrix, Correction)>) -> Self {
        let Directions { series, projected, along, inverse, .. } = directions;
        let (moment, (bias, correction)) = (along.tr_mul(projected), correction.unzip());
        Self {
            estimate: (-inverse * moment.column(0)).insert_row(0, 1.0),
            moment: bias.into_iter().fold(moment, |moment, bias| moment - bias),
            series: series.clone(),
            inverse: inverse.clone(),
            correction,
        }
    }

    /// From the `covariance` of the series' coefficients on all the instruments.
    pub fn new(directions: &Directions, covariance: &Matrix) -> Self {
        let Directions { along, across, inverse, .. } = directions;
        let (k, m) = along.shape();
        if k == m {
            return Self::corrected(directions, None);
        }
        let (rest, each) = (complement(along), Matrix::identity(m + 1, m + 1));
        let (mut even, mut bias) =
            (Matrix::zeros((k - m).pow(2), m * (m + 1)), Matrix::zeros(m, m + 1));
        for series in 0..=m {
            let mut own = Matrix::zeros(even.nrows(), m);
            for j in 0..m {
                let block =
                    congruence(&covariance.view(((j + 1) * k, series * k), (k, k)).into(), &rest);
                bias[(j, series)] = block.trace();
                own.column_mut(j).copy_from_slice(((block.transpose() + block) / 2.0).as_slice());
            }
            even.columns_mut(series * m, m).copy_from(&(own * inverse));
        }
        let across = block_congruence(
            covariance,
            &each,
            &Matrix::from_columns(std::slice::from_ref(across)),
        );
        let correction = Correction {
            pairs: cross_product(&even),
            along: Biquadratic::new(&block_congruence(covariance, &each, along), m),
            across: across.view((1, 1), (m, m)).into(),
        };
        Self::corrected(directions, Some((inverse.tr_mul(&bias), correction)))
    }

    /// Under the robust covariance of `form`, whose outcome has lost this `shear`.
    pub fn stated(form: &ReducedForm, shear: &Vector) -> Result<Self> {
        let (directions, k) = (directions(form, shear)?, form.instruments);
        if k == shear.len() {
            return Ok(Self::corrected(&directions, None));
        }
        let mut apart = directions.series.clone();
        apart.column_mut(0).rows_range_mut(1..).fill(0.0);
        let covariance =
            block_congruence(form.moments().covariance(), &apart, &Matrix::identity(k, k));
        Ok(Self::new(&directions, &covariance))
    }

    /// With iid errors and so many `rows`, and the scores' covariance. It needs cross-products alone,
    /// since `g h` is given the variance that it has with normal instruments.
    pub fn classical(form: &ReducedForm, rows: f64) -> Result<(Self, Matrix)> {
        let (m, noise) = (form.regressors(), form.residual.clone().remove_column(0));
        let noisy = (0..m).all(|j| noise[(j, j)].abs() > form.floors[j + 1]);
        let shear = regress(&noise, &form.residual.column(0).into()).filter(|_| noisy);
        let directions = directions(form, &shear.unwrap_or_else(|| Vector::zeros(m)))?;
        let errors = cross_product(&(&form.residual * &directions.series)) / form.divisor;
        let (spare, spread) = ((form.instruments - m) as f64, directions.across.norm_squared());
        let (each, inverse) = (Matrix::identity(m, m), &directions.inverse);
        let (mut covariance, with_regressors) =
            (errors.kronecker(&each), inverse.tr_mul(&errors.rows(1, m)));
        let stacked = Vector::from_column_slice(with_regressors.as_slice());
        let correction = Correction {
            pairs: &stacked * stacked.transpose() * spare,
            along: Biquadratic::new(&covariance, m),
            across: errors.view((1, 1), (m, m)) * spread,
        };
        let mut own = covariance.view_mut((0, 0), (m, m));
        own += congruence(&correction.across, inverse) + each * (spread / rows);
        let correction = (spare > 0.0).then(|| (with_regressors * spare, correction));
        Ok((Self::corrected(&directions, correction), covariance))
    }

    /// The combination of the equations, of length one, that estimates this of the coefficients.
    pub fn direction(&self, weights: &Vector) -> Vector {
        let m = weights.len();
        self.inverse.tr_mul(&self.series.view((1, 1), (m, m)).tr_mul(weights)).normalize()
    }

    /// The share that a statistic in this `direction` loses for each unit of the chi-square critical
    /// value, so that weak instruments that disagree do not reject too often.
    pub fn damping(&self, direction: &Vector) -> f64 {
        let Some(Correction { along, across, .. }) = &self.correction else { return 0.0 };
        let (errors, own, m) = (along.along(direction), &self.inverse * direction, direction.len());
        let noise = errors.view((1, 1), (m, m)).into_owned();
        let with_outcome = errors.column(0).rows(1, m).into_owned();
        let explained = Whitener::dropping(noise.clone(), Whitener::SINGULAR).whiten(with_outcome);
        let least = (errors[(0, 0)] - explained.norm_squared()).max(1e-300);
        let share = (FULL_DISAGREEMENT * own.dot(&(across * &own)).max(0.0) / least).min(1.0);
        share * own.dot(&(noise * &own)).max(0.0)
    }

    /// The covariance of the equations, from that of their scores.
    pub fn with_pairs(&self, covariance: &Matrix) -> Matrix {
        self.correction.iter().fold(covariance.clone(), |total, own| total + &own.pairs)
    }

    /// For one regressor: the design with one instrument that has this moment, and its shear.
    fn form(&self, whole: &ReducedForm) -> (ReducedForm, Vector) {
        let (moment, shear) = (&self.moment, -self.series[(1, 0)]);
        let projected = Matrix::from_row_slice(1, 2, &[moment[0] + shear * moment[1], moment[1]]);
        let form = ReducedForm { projected, instruments: 1, ..whole.assuming_iid() };
        (form, Vector::from_element(1, shear))
    }

    fn damped(&self, way: Way) -> Way {
        way.damped(self.damping(&Vector::from_element(1, 1.0)))
    }

    /// With the scores' `covariance` taken as known. One that is indefinite is repaired.
    pub fn known(&self, form: &ReducedForm, covariance: &Matrix, df: f64) -> Result<Way> {
        let (mut total, (form, shear)) = (self.with_pairs(covariance), self.form(form));
        if let Definiteness::Repaired(repaired) = examine(&total, 2)? {
            total = repaired;
        }
        Ok(self.damped(Way::known(form.with_covariance(total, &shear), df)?))
    }

    /// The bootstrap, in which the pairs are two further units with normal weights.
    pub fn flipped(
        &self,
        form: &ReducedForm,
        null: &NullScores,
        drawing: (usize, u64),
        runtime: &Runtime,
    ) -> Result<Way> {
        let none = Matrix::zeros(2, 2);
        let scores = stack(&null.scores, &remainder(&self.with_pairs(&none), &none)?);
        let null = NullScores { scores, ..null.clone() };
        Ok(self.damped(Way::flipped(self.form(form).0, &null, drawing, runtime)?))
    }

    /// The calibrated test.
    pub fn calibrated(
        &self,
        form: &ReducedForm,
        calibration: &Calibration,
        drawing: (usize, u64),
        runtime: &Runtime,
    ) -> Result<Way> {
        let covariance = self.with_pairs(&calibration.covariance);
        let calibration = Calibration { covariance, ..calibration.clone() };
        Ok(self.damped(Way::calibrated(self.form(form).0, &calibration, drawing, runtime)?))
    }
}
