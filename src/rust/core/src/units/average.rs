//! What the test of the average effect needs of each unit, for the laws that draw.

use super::Units;
use super::calibration::Calibration;
use super::null_scores::NullScores;
use super::scores::{Scored, accumulate, joined};
use crate::absorb::Effects;
use crate::covariance::local::Context;
use crate::covariance::split::{Directions, Split};
use crate::covariance::{Coordinates, Series, power_sums};
use crate::numeric::linalg::cross_product;
use crate::{Error, Matrix, Result};

/// For one way of units, with `h` as the instruments of the bootstrap and the calibrated test.
pub struct AverageScores {
    pub directions: Directions,
    /// The covariance of all the instruments' scores, with residuals rescaled as for CR2. It is
    /// empty if no instrument is spare.
    pub rescaled: Matrix,
    /// For one regressor.
    pub null: Option<NullScores>,
    pub calibration: Calibration,
    /// The sum of the squared shares of the calibration's units that do not lead.
    pub rest: Matrix,
    /// The [`power_sums`] of the units' leverages in `h`.
    pub shares: [f64; 4],
    /// Whether one unit alone fixes an instrument's coefficient, which hides the bias.
    pub lone: bool,
}

/// One outcome's series, with the combinations that each is multiplied by and its power.
struct Plan {
    split: Split,
    series: [(Series, Matrix, i32); PARTS],
}

const PARTS: usize = 4;

/// What a task adds up for one outcome.
#[derive(Default)]
struct Sums {
    rescaled: Matrix,
    left_out: Matrix,
    squared_shares: Matrix,
    flipped: Vec<Matrix>,
    leverage: Vec<f64>,
}

impl Plan {
    fn new(coordinates: &Coordinates) -> Result<Self> {
        let split = Split::new(coordinates).ok_or(Error::Unidentified)?;
        let (all, m) = (coordinates.instruments(), coordinates.layout.endogenous);
        let spare = all.ncols() > m;
        let [all, both] = [&all, &split.columns].map(|own| coordinates.projection(own).columns);
        let left_by = |columns: &Matrix| Some(coordinates.projection(columns));
        let reduced = || Series::new(split.residuals.clone(), left_by(&coordinates.orthonormal));
        let unused =
            || (Series::new(split.fits.columns(0, 0).into(), None), both.columns(0, 0).into(), 0);
        let null = Series::new(&split.residuals + &split.fits, left_by(&coordinates.controls()));
        let fits = Series::new(split.fits.columns(1, m) * &split.directions.inverse, None);
        let series = [
            if spare { (reduced(), all, 1) } else { unused() },
            if m == 1 { (null, both.columns(0, 1).into(), 1) } else { unused() },
            (reduced(), both.clone(), 2),
            (fits, both.clone(), 0),
        ];
        Ok(Self { split, series })
    }

    /// Adds a run of units.
    fn add(&self, sums: &mut Sums, scores: &[Matrix]) {
        let Directions { along, across, inverse, .. } = &self.split.directions;
        let ((k, m), fits) = (along.shape(), &scores[3]);
        let mut left_out = self.split.scores(&scores[2]);
        for j in 0..m {
            left_out.column_mut(j).axpy(1.0, &fits.column(j * (m + 1) + m), 1.0);
            let row = fits.columns(j * (m + 1), m).into_owned();
            accumulate(&mut sums.squared_shares, cross_product(&row));
        }
        let own = |unit: usize| (0..m).map(|j| fits[(unit, j * (m + 2))]).sum::<f64>();
        sums.leverage.extend((0..fits.nrows()).map(own));
        accumulate(&mut sums.rescaled, cross_product(&scores[0]));
        accumulate(&mut sums.left_out, cross_product(&left_out));
        if m == 1 {
            let mut flipped = scores[1].clone();
            flipped.column_mut(0).axpy(inverse[0], &(scores[0].columns(k, k) * across), 1.0);
            sums.flipped.push(flipped);
        }
    }
}

impl Units<'_> {
    /// Those of each outcome. Takes one pass for the scores, and one for the instruments' leverage.
    pub fn average_scores(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
    ) -> Result<Vec<AverageScores>> {
        let outcomes = coordinates.each_outcome();
        let plans = outcomes.iter().map(Plan::new).collect::<Result<Vec<_>>>()?;
        let (members, instruments) = (self.members()?, coordinates.instruments());
        let hat = effects.map(|e| e.quick_hat(members.count, self.rows.runtime)).transpose()?;
        let context = Context { effects: hat.as_ref(), weighting: None };
        let wanted = plans.iter().flat_map(|plan| &plan.series);
        let wanted = Vec::from_iter(wanted.map(|(series, tested, power)| Scored {
            series,
            tested,
            power: *power,
        }));
        let (units, pass) = (Vec::from_iter(0..members.count), (coordinates.extra(), context));
        let tasks = self.fold_scores(
            (&members, &units),
            pass,
            &wanted,
            |all: &mut Vec<Sums>, _, scores| {
                all.resize_with(plans.len(), Sums::default);
                let each = plans.iter().zip(all).zip(scores.chunks(PARTS));
                each.for_each(|((plan, sums), scores)| plan.add(sums, scores));
            },
        )?;
        let (leverage, all) =
            (self.leverage(coordinates, &instruments)?, coordinates.projection(&instruments));
        let lost = self.lost(coordinates, (&members, &leverage), context, &all.columns)?;
        let shares: Vec<f64> = tasks.iter().flat_map(|task| task[0].leverage.clone()).collect();
        let (m, along) = (coordinates.layout.endogenous, &plans[0].series[3].1);
        let several = (m > 1)
            .then(|| {
                self.shares(coordinates, (&members, &shares), context, &along.columns(0, m).into())
            })
            .transpose()?;
        let of_outcome = |(i, plan): (usize, &Plan)| {
            let total = |part: fn(&Sums) -> &Matrix| {
                tasks.iter().map(|task| part(&task[i])).sum::<Matrix>()
            };
            let (covariance, shear) = (total(|sums| &sums.left_out), outcomes[i].shear());
            let flipped = joined(tasks.iter().flat_map(|task| &task[i].flipped));
            let null =
                (m == 1).then(|| NullScores::of_one_instrument(&flipped, &shares, shear.clone()));
            let calibration = match &several {
                Some(common) => Calibration { covariance, shear, ..common.clone() },
                None => Calibration::of_one_instrument(covariance, &shares, shear),
            };
            let leading = calibration.each_root().map(|root| cross_product(&cross_product(&root)));
            Ok(AverageScores {
                directions: plan.split.directions.clone(),
                rescaled: total(|sums| &sums.rescaled),
                null: null.transpose()?,
                rest: leading.fold(total(|sums| &sums.squared_shares), |rest, own| rest - own),
                calibration,
                shares: power_sums([0.0; 4], &shares),
                lone: Calibration::is_lone(&lost),
            })
        };
        plans.iter().enumerate().map(of_outcome).collect()
    }
}
