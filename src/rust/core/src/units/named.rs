//! What joint tests need of the controls that they may name.
//!
//! The units' own shares of the controls would give away their rows, so only sums over all units
//! are kept. The calibrated law is then Wishart's, with the same two moments.

use super::Units;
use super::calibration::Calibration;
use crate::absorb::Effects;
use crate::covariance::Coordinates;
use crate::numeric::linalg::{congruence, cross_product};
use crate::{Matrix, Result, Vector};

/// Leverages have an index for the instruments together, and then one for what each control adds
/// to the others.
pub struct NamedControls {
    /// With all these controls named, and no unit that leads.
    pub calibration: Calibration,
    /// The sums over the units of the products of their leverages.
    pub products: Matrix,
    /// The sums of their fourth powers.
    pub fourths: Vector,
}

impl NamedControls {
    /// The sum of the squared leverages, when the controls at these `places` are named.
    pub fn squares(&self, places: &[usize]) -> f64 {
        let chosen = Self::indices(places);
        self.products.select_rows(&chosen).select_columns(&chosen).sum()
    }

    /// The least `(Σ h²)² / Σ h⁴` among the instruments and those controls.
    pub fn guarded(&self, places: &[usize]) -> f64 {
        let each = |&j: &usize| self.products[(j, j)].powi(2) / self.fourths[j];
        Self::indices(places).iter().map(each).fold(f64::INFINITY, f64::min)
    }

    fn indices(places: &[usize]) -> Vec<usize> {
        [0].into_iter().chain(places.iter().map(|place| place + 1)).collect()
    }

    /// The calibration for those controls, whose instruments are this `basis` of all.
    pub fn narrowed(&self, places: &[usize], basis: &Matrix) -> Calibration {
        let Calibration { covariance, shear, lost, count, .. } = &self.calibration;
        let (series, k) = (Matrix::identity(shear.len() + 1, shear.len() + 1), basis.ncols());
        Calibration {
            covariance: congruence(covariance, &series.kronecker(basis)),
            shear: shear.clone(),
            roots: Matrix::zeros(0, k),
            ranks: Vec::new(),
            count: *count,
            // The law takes shares to be of full rank. Those of rank one vary this much more.
            rest_squares: self.squares(places) * 2.0 / (1.0 + 1.0 / k as f64),
            lost: congruence(lost, basis),
        }
    }
}

impl Units<'_> {
    /// `added` is what some controls add to the others together, and `each` what they do alone.
    /// There is a result for each outcome.
    pub fn named_controls(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        (added, each): (&Matrix, &[Matrix]),
    ) -> Result<Vec<NamedControls>> {
        let whole = self.calibration(coordinates, effects, added)?;
        let controls = each.iter().map(|added| coordinates.controls() * added);
        let leverages = [coordinates.instruments()]
            .into_iter()
            .chain(controls)
            .map(|columns| self.leverage(coordinates, &columns).map(Vector::from_vec))
            .collect::<Result<Vec<_>>>()?;
        let fourths: Vec<f64> =
            leverages.iter().map(|h| h.component_mul(h).norm_squared()).collect();
        let products = cross_product(&Matrix::from_columns(&leverages));
        let pooled = |whole: Calibration| NamedControls {
            calibration: Calibration {
                roots: Matrix::zeros(0, whole.roots.ncols()),
                ranks: Vec::new(),
                ..whole
            },
            fourths: fourths.clone().into(),
            products: products.clone(),
        };
        Ok(whole.into_iter().map(pooled).collect())
    }
}
