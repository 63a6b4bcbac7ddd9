//! What the test of the average effect needs of each unit, for the laws that draw.

use super::Units;
use super::calibration::Calibration;
use super::null_scores::NullScores;
use super::scores::{Scored, joined};
use crate::absorb::Effects;
use crate::covariance::local::Context;
use crate::covariance::split::Split;
use crate::covariance::{Coordinates, Series, power_sums};
use crate::numeric::linalg::cross_product;
use crate::{Error, Matrix, Result};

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
