//! The bootstrap's draws: sums of null-imposed scores with random signs. A flip leaves their
//! covariance as it is, so a draw recomputes only the moments.

use super::lanes::{BATCH, Lanes, WIDE, ZERO, add_combinations, gather, inner, with_combination};
use super::signs::Patterns;
use super::way::Point;
use super::{Test, check_draws};
use crate::memory::require;
use crate::numeric::random::Stream;
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, MatrixView, Result, Runtime, Vector};
use std::sync::Arc;

/// The scores whose normal weights are held at once.
const NORMALS_A_STEP: usize = 64;
/// The most batches that share one set of tables; their sums fit the second-level cache.
const BATCHES_A_TASK: usize = 20;

/// They are the same for every hypothesis.
#[derive(Clone)]
pub struct Flips {
    /// For each batch of draws, the sums of each column of the scores.
    batches: Arc<Vec<Vec<Lanes>>>,
    /// The column at which the series start.
    first: usize,
    pub count: usize,
    /// Whether they are all the patterns of signs.
    pub enumerated: bool,
}

/// Adds the `scores` with normal weights to the first `size` draws. They are mostly a triangle.
fn add_normal(sums: &mut [Lanes], scores: MatrixView, stream: &mut Stream, size: usize) {
    let mut weights = vec![ZERO; NORMALS_A_STEP.min(scores.nrows())];
    for first in (0..scores.nrows()).step_by(NORMALS_A_STEP) {
        let weights = &mut weights[..NORMALS_A_STEP.min(scores.nrows() - first)];
        weights.iter_mut().for_each(|lanes| stream.fill_normal(&mut lanes[..size]));
        let rows = scores.rows(first, weights.len());
        let zeros = rows.column_iter().take_while(|column| column.amax() == 0.0).count();
        add_combinations(&mut sums[zeros..], rows.columns_range(zeros..), weights);
    }
}

/// The squared length of the `moments` after a `transform`, by products of a band of it at a time.
fn wide_squares(transform: &Matrix, moments: &[Lanes], triangular: bool) -> Lanes {
    let mut along = vec![ZERO; transform.ncols()];
    for (band, along) in along.chunks_mut(2 * WIDE).enumerate() {
        let start = band * 2 * WIDE;
        let used = if triangular { start + along.len() } else { moments.len() };
        add_combinations(along, transform.view((0, start), (used, along.len())), &moments[..used]);
    }
    inner(&along, &along)
}

impl Flips {
    /// The first `flipped` of the `scores` get signs, and the rest normal weights. The test needs
    /// only so many of their `columns`.
    pub fn new(
        scores: MatrixView,
        (flipped, columns): (usize, usize),
        (count, seed): (usize, u64),
        runtime: &Runtime,
    ) -> Result<Self> {
        let (units, width) = scores.shape();
        // A pattern and its opposite give the same statistics, so the last sign stays fixed.
        let enumerated = flipped >= units && units <= 30 && 1 << (units - 1) <= count;
        let (count, flipped) =
            (if enumerated { 1 << (units - 1) } else { count }, flipped.min(units));
        check_draws(count, columns)?;
        require(count, width)?;
        let all = count.div_ceil(BATCH);
        let tasks = all.div_ceil(BATCHES_A_TASK).max(all.min(2));
        let size = |batch: usize| BATCH.min(count - batch * BATCH);
        let parts = runtime.map(tasks, |task, check| {
            let own = task * all / tasks..(task + 1) * all / tasks;
            let mut streams: Vec<_> = own.map(|batch| (batch, Stream::new(seed, batch))).collect();
            let mut patterns = Patterns::new(flipped, streams.len());
            for (batch, stream) in &mut streams {
                let first = *batch * BATCH;
                patterns.push(|i| if enumerated { (first + i) as u32 } else { stream.word() });
            }
            let mut batches: Vec<_> = streams.iter().map(|_| vec![ZERO; width]).collect();
            patterns.sum(scores.rows(0, flipped), &mut batches, check)?;
            for (sums, (batch, stream)) in batches.iter_mut().zip(&mut streams) {
                check()?;
                add_normal(sums, scores.rows_range(flipped..), stream, size(*batch));
            }
            Ok(batches)
        })?;
        let batches = Arc::new(parts.into_iter().flatten().collect());
        Ok(Self { batches, first: 0, count, enumerated })
    }

    /// The same draws, for the series in these columns, if they were drawn.
    pub(super) fn of_columns(&self, columns: std::ops::Range<usize>) -> Option<Self> {
        let drawn = self.batches.iter().all(|sums| sums.len() >= columns.end);
        drawn.then(|| Self { first: columns.start, ..self.clone() })
    }

    /// Each draw's moment for one of `k` instruments, when the series have these weights.
    fn moment(&self, out: &mut Lanes, sums: &[Lanes], series: &[f64], (i, k): (usize, usize)) {
        let terms = series.iter().enumerate().map(|(s, &w)| (w, &sums[self.first + s * k + i]));
        with_combination(out, terms, |_, moment| moment);
    }

    /// For one instrument, each draw's moment when the series have these weights.
    pub(super) fn moments(&self, series: &Vector) -> Vec<f64> {
        gather(&self.batches, self.count, |sums| {
            let mut moment = ZERO;
            self.moment(&mut moment, sums, series.as_slice(), (0, 1));
            moment
        })
    }

    /// For each draw, the greatest of the columns' sums times this `sign`.
    pub(super) fn greatest(&self, sign: f64) -> Vec<f64> {
        gather(&self.batches, self.count, |sums| {
            std::array::from_fn(|lane| sums.iter().map(|x| sign * x[lane]).fold(f64::MIN, f64::max))
        })
    }

    /// The statistic of each of the first `count` draws.
    pub(super) fn statistics(&self, test: Test, point: &Point, count: usize) -> Vec<f64> {
        let (k, standard) = (point.factor.nrows(), invert_upper(&point.factor));
        let kept = &standard * &point.kept;
        let mut moments = vec![ZERO; k];
        gather(&self.batches, count, |sums| {
            for (i, moment) in moments.iter_mut().enumerate() {
                self.moment(moment, sums, point.series.as_slice(), (i, k));
            }
            let squares = |transform: &Matrix, triangular: bool| {
                if transform.ncols() >= 2 * WIDE {
                    return wide_squares(transform, &moments, triangular);
                }
                let mut total = ZERO;
                for (j, weights) in transform.as_slice().chunks_exact(k).enumerate() {
                    let used = weights[..if triangular { j + 1 } else { k }].iter().copied();
                    with_combination(&mut total, used.zip(&moments), |sum, x| sum + x * x);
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
