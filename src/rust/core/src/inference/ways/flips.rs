//! The bootstrap's draws: sums of null-imposed scores with random signs. A flip leaves their
//! covariance as it is, so a draw recomputes only the moments.

use super::way::Point;
use super::{MAX_DOUBLES, TOO_MANY_DRAWS, Test};
use crate::covariance::null_scores::NullScores;
use crate::numeric::random::Stream;
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Runtime};

const BATCH: usize = 256;

/// They are the same for every hypothesis.
pub struct Flips {
    /// One draw a row.
    pub sums: Matrix,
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
            let mut stream = Stream::new(seed, batch);
            let size = BATCH.min(count - batch * BATCH);
            let mut weights = Matrix::zeros(size, units);
            for (unit, column) in weights.as_mut_slice().chunks_exact_mut(size).enumerate() {
                if enumerated {
                    let bit = |i: usize| ((batch * BATCH + i) >> unit & 1) as f64;
                    column.iter_mut().enumerate().for_each(|(i, w)| *w = 1.0 - 2.0 * bit(i));
                } else if unit < null.flipped {
                    stream.fill_signs(column);
                } else {
                    column.fill_with(|| stream.normal());
                }
            }
            Ok(weights * &null.scores)
        })?;
        let mut sums = Matrix::zeros(count, width);
        for (batch, part) in batches.iter().enumerate() {
            sums.rows_mut(batch * BATCH, part.nrows()).copy_from(part);
        }
        Ok(Self { sums, enumerated })
    }

    /// The statistic of each of the first `count` draws.
    pub(super) fn statistics(&self, test: Test, point: &Point, count: usize) -> Vec<f64> {
        let k = point.factor.nrows();
        let mut moments = Matrix::zeros(count, k);
        for (index, column) in self.sums.as_slice().chunks_exact(self.sums.nrows()).enumerate() {
            let (out, weight) =
                (&mut moments.as_mut_slice()[index % k * count..], point.series[index / k]);
            out.iter_mut().zip(&column[..count]).for_each(|(sum, x)| *sum += weight * x);
        }
        let squares = |transform: &Matrix| {
            let mut sums = vec![0.0; count];
            for column in (&moments * transform).as_slice().chunks_exact(count) {
                sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += x * x);
            }
            sums
        };
        let standard = invert_upper(&point.factor);
        let kept = || squares(&(&standard * &point.kept));
        match test {
            Test::Ar => squares(&standard),
            Test::K => kept(),
            Test::Clr | Test::Combination(_) => {
                let both = squares(&standard).into_iter().zip(kept());
                both.map(|(ar, k)| test.combine(ar, k, point.rank)).collect()
            }
        }
    }
}
