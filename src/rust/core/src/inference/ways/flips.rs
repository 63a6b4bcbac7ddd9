//! The bootstrap's draws: sums of null-imposed scores with random signs. A flip leaves their
//! covariance as it is, so a draw recomputes only the moments.

use super::lanes::{
    BATCH, Lanes, ZERO, add_combination, add_multiple, add_product, gather, update,
};
use super::way::Point;
use super::{MAX_DOUBLES, TOO_MANY_DRAWS, Test};
use crate::covariance::null_scores::NullScores;
use crate::numeric::random::Stream;
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Runtime, Vector};

/// The units whose weights are held at once.
const UNITS_A_STEP: usize = 8;

/// They are the same for every hypothesis.
pub struct Flips {
    /// For each batch of draws, the sums of each column of the scores.
    batches: Vec<Vec<Lanes>>,
    pub count: usize,
    /// Whether they are all the patterns of signs.
    pub enumerated: bool,
}

impl Flips {
    pub fn new(null: &NullScores, count: usize, seed: u64, runtime: &Runtime) -> Result<Self> {
        let (units, width) = null.scores.shape();
        // A pattern and its opposite give the same statistics, so the last sign stays fixed.
        let enumerated = units <= 30 && 1 << (units - 1) <= count;
        let count = if enumerated { 1 << (units - 1) } else { count };
        if count * width > MAX_DOUBLES {
            return Err(TOO_MANY_DRAWS);
        }
        let batches = runtime.map(count.div_ceil(BATCH), |batch, _| {
            let (mut stream, size) = (Stream::new(seed, batch), BATCH.min(count - batch * BATCH));
            let (mut weights, mut sums) = ([ZERO; UNITS_A_STEP], vec![ZERO; width]);
            for first in (0..units).step_by(UNITS_A_STEP) {
                let weights = &mut weights[..UNITS_A_STEP.min(units - first)];
                for (lanes, unit) in weights.iter_mut().zip(first..) {
                    if enumerated {
                        update(lanes, |i, _| 1.0 - 2.0 * ((batch * BATCH + i) >> unit & 1) as f64);
                    } else if unit < null.flipped {
                        stream.fill_signs(&mut lanes[..size]);
                    } else {
                        lanes[..size].fill_with(|| stream.normal());
                    }
                }
                for (column, sum) in sums.iter_mut().enumerate() {
                    add_combination(sum, |i| null.scores[(first + i, column)], weights);
                }
            }
            Ok(sums)
        })?;
        Ok(Self { batches, count, enumerated })
    }

    /// For one instrument, each draw's moment when the series have these weights.
    pub(super) fn moments(&self, series: &Vector) -> Vec<f64> {
        gather(&self.batches, self.count, |sums| {
            let mut moment = ZERO;
            add_combination(&mut moment, |s| series[s], sums);
            moment
        })
    }

    /// The statistic of each of the first `count` draws.
    pub(super) fn statistics(&self, test: Test, point: &Point, count: usize) -> Vec<f64> {
        let (k, standard) = (point.factor.nrows(), invert_upper(&point.factor));
        let kept = &standard * &point.kept;
        let mut moments = vec![ZERO; k];
        gather(&self.batches, count, |sums| {
            for (i, moment) in moments.iter_mut().enumerate() {
                let (weight, outcome) = (point.series[0], &sums[i]);
                update(moment, move |lane, _| weight * outcome[lane]);
                for (s, &weight) in point.series.iter().enumerate().skip(1) {
                    add_multiple(moment, weight, &sums[s * k + i]);
                }
            }
            let squares = |transform: &Matrix, triangular: bool| {
                let mut total = ZERO;
                for j in 0..transform.ncols() {
                    let (mut along, used) = (ZERO, if triangular { j + 1 } else { k });
                    add_combination(&mut along, |i| transform[(i, j)], &moments[..used]);
                    add_product(&mut total, 1.0, &along, &along);
                }
                total
            };
            match test {
                Test::Ar => squares(&standard, true),
                Test::K => squares(&kept, false),
                _ => test.of_lanes(&squares(&standard, true), squares(&kept, false), point.rank),
            }
        })
    }
}
