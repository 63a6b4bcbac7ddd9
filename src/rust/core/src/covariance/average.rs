//! What the test of the average effect needs of the rows.
//!
//! With one regressor, `h` is its fit on the instruments, scaled to length one. The outcome's fit is
//! a multiple of `h` plus `g`, by which the instruments disagree. With `u` and `v` the reduced forms'
//! residuals and `π` the first stage, a row's scores are `h u + g v / |π| + g h` and `h v`.

use super::calibration::Calibration;
use super::local::Context;
use super::null_scores::NullScores;
use super::unit_scores::{Scored, joined};
use super::units::{Units, power_sums};
use super::{Coordinates, Series};
use crate::absorb::Effects;
use crate::numeric::linalg::{congruence, cross_product};
use crate::{Error, Matrix, Result, Vector};

/// The directions and residuals that the scores are made of.
pub(super) struct Split {
    /// `h` and `g / |π|`, in the instruments' orthonormal coordinates.
    directions: Matrix,
    /// The same, as combinations of the basis.
    columns: Matrix,
    /// As combinations of the design's columns: `u` and `v`; their fits; and `g`.
    residuals: Matrix,
    fits: Matrix,
    disagreement: Vector,
    length: f64,
}

impl Split {
    /// There is none unless one regressor has several instruments, and some fit on them.
    pub(super) fn new(coordinates: &Coordinates) -> Option<Self> {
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
    pub(super) fn series(&self, coordinates: &Coordinates, rescaled: bool) -> Series {
        let mut residuals = self.residuals.clone();
        residuals.column_mut(0).axpy(1.0, &self.disagreement, 1.0);
        let leverage = rescaled.then(|| coordinates.projection(&coordinates.orthonormal));
        Series { onto: Some(self.columns.clone()), ..Series::new(residuals, leverage) }
    }

    /// Of the two scores, from that of both directions with both residuals.
    pub(super) fn covariance(products: &Matrix) -> Matrix {
        congruence(products, &Self::weights())
    }

    fn weights() -> Matrix {
        Matrix::from_column_slice(4, 2, &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0])
    }
}

/// For one way of units, with `h` as the one instrument of the bootstrap and the calibrated test.
pub struct AverageScores {
    /// The covariance of all the instruments' scores, with residuals rescaled as for CR2.
    pub rescaled: Matrix,
    pub null: NullScores,
    pub calibration: Calibration,
    /// The [`power_sums`] of the units' shares of `h`.
    pub shares: [f64; 4],
    /// Whether one unit alone fixes an instrument's coefficient, which hides the bias.
    pub lone: bool,
}

impl Units<'_> {
    /// Takes one pass for the scores, and one for the instruments' leverage.
    pub fn average_scores(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
    ) -> Result<AverageScores> {
        let split = Split::new(coordinates).ok_or(Error::Unidentified)?;
        let (members, instruments) = (self.members()?, coordinates.instruments());
        let hat = effects.map(|e| e.quick_hat(members.count, self.rows.runtime)).transpose()?;
        let context = Context { effects: hat.as_ref(), weighting: None };
        let (all, both) =
            (coordinates.projection(&instruments), coordinates.projection(&split.columns).columns);
        let [whole, controls] = [&coordinates.orthonormal, &coordinates.controls()]
            .map(|columns| Some(coordinates.projection(columns)));
        let reduced = Series::new(split.residuals.clone(), whole);
        let null = Series::new(&split.residuals + &split.fits, controls);
        let (fit, along) = (Series::new(split.fits.columns(1, 1).into(), None), both.columns(0, 1));
        let wanted = [
            Scored { series: &reduced, tested: &all.columns, power: 1 },
            Scored { series: &null, tested: &along.into(), power: 1 },
            Scored { series: &reduced, tested: &both, power: 2 },
            Scored { series: &fit, tested: &both, power: 0 },
        ];
        let (k, units) = (instruments.ncols(), Vec::from_iter(0..members.count));
        let pass = (coordinates.extra(), context);
        let runs = self.map_scores((&members, &units), pass, &wanted, |scores| {
            let (mut flipped, mut left_out) = (scores[1].clone(), &scores[2] * Split::weights());
            let across = scores[0].columns(k, k) * split.directions.column(1);
            flipped.column_mut(0).axpy(1.0, &across, 1.0);
            left_out.column_mut(0).axpy(1.0, &scores[3].column(1), 1.0);
            let shares = scores[3].columns(0, 1) / split.length;
            [cross_product(&scores[0]), cross_product(&left_out), flipped, shares]
        })?;
        let total = |part: usize| runs.iter().map(|run| &run[part]).sum::<Matrix>();
        let [flipped, shares] = [2, 3].map(|part| joined(runs.iter().map(move |run| &run[part])));
        let (shares, shear) = (shares.as_slice(), coordinates.shear());
        let leverage = self.leverage(coordinates, &instruments)?;
        let lost = self.lost(coordinates, (&members, &leverage), context, &all.columns)?;
        Ok(AverageScores {
            rescaled: total(0),
            null: NullScores::of_one_instrument(&flipped, shares, shear.clone())?,
            calibration: Calibration::of_one_instrument(total(1), shares, shear),
            shares: power_sums([0.0; 4], shares),
            lone: Calibration::is_lone(&lost),
        })
    }
}
