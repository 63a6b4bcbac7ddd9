//! The bootstrap's draws: sums of null-imposed scores with random signs. A flip leaves their
//! covariance as it is, so a draw recomputes only the moments.

use super::lanes::{
    BATCH, Lanes, WIDE, ZERO, add_combination, add_combinations, add_multiple, add_product, gather,
    inner, update,
};
use super::way::Point;
use super::{MAX_DOUBLES, TOO_MANY_DRAWS, Test};
use crate::covariance::null_scores::NullScores;
use crate::numeric::random::Stream;
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Runtime, Vector};

/// The units whose weights are held at once, for few scores and for many.
const UNITS_A_STEP: [usize; 2] = [8, 128];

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
            let step = UNITS_A_STEP[usize::from(width >= WIDE)].min(units);
            let (mut weights, mut sums) = (vec![ZERO; step], vec![ZERO; width]);
            for first in (0..units).step_by(step) {
                let weights = &mut weights[..step.min(units - first)];
                for (lanes, unit) in weights.iter_mut().zip(first..) {
                    if enumerated {
                        update(lanes, |i, _| 1.0 - 2.0 * ((batch * BATCH + i) >> unit & 1) as f64);
                    } else if unit < null.flipped {
                        stream.fill_signs(&mut lanes[..size]);
                    } else {
                        lanes[..size].fill_with(|| stream.normal());
                    }
                }
                add_combinations(&mut sums, null.scores.rows(first, weights.len()), weights);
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
                if transform.ncols() >= 2 * WIDE {
                    let mut along = vec![ZERO; transform.ncols()];
                    add_combinations(&mut along, transform.as_view(), &moments);
                    return inner(&along, &along);
                }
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
