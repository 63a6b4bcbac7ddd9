//! Rows that are correlated over time: Newey and West's covariance for a series or a panel, and
//! Driscoll and Kraay's.
//!
//! Two periods `j` apart share `lag + 1 - j` windows of `lag + 1` periods. So the autocovariances
//! under Bartlett's weights are the outer products of the window sums, over `lag + 1`.

use super::outer::OuterProducts;
use super::scores::Scorer;
use super::{Coordinates, ScorePlan, ScoreSums};
use crate::numeric::order::sort_by_number;
use crate::numeric::triangular::dot;
use crate::reduce::Rows;
use crate::reduce::block::Block;
use crate::reduce::rows::blocks;
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result, Vector};
use std::ops::Range;

/// Bartlett's kernel over whole-numbered periods. Rows may share a period. A panel's units follow
/// each other on one time line, more than `lag` apart.
pub struct Serial<'a> {
    pub rows: Rows<'a>,
    pub lag: usize,
    /// The period of each row in use; without them, the rows are the periods.
    pub periods: Option<&'a [f64]>,
}

impl ScoreSums for Serial<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let (design, lag, n) = (self.rows.design, self.lag, self.rows.design.rows());
        let mut line: Vec<(usize, u32)> = match self.periods {
            Some(periods) if periods.len() != n => {
                return Err(Error::Invalid("Every row needs a time."));
            }
            Some(periods) => periods.iter().map(|&t| t as usize).zip(0..).collect(),
            None => Vec::new(),
        };
        line.sort_unstable();
        let order: Option<Vec<u32>> = self.periods.map(|_| line.iter().map(|e| e.1).collect());
        let period = |place: usize| line.get(place).map_or(place, |entry| entry.0);
        let first_from =
            |t: usize| if line.is_empty() { t } else { line.partition_point(|e| e.0 < t) };
        let align = |cut: usize| if cut == n { n } else { first_from(period(cut)) };
        // A lane counts the windows that end in it; the last also counts those that run off the end.
        let lane = |lane: Range<usize>, check: Checkpoint| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let end = if lane.end == n { period(n - 1) + lag + 1 } else { period(lane.end) };
            let counted = period(lane.start)..end;
            let start = first_from(counted.start.saturating_sub(lag));
            let windows = |s: &Block| Windows::new(s.width, lag, period(start), counted.clone());
            let mut sums: Vec<_> = scorer.scores.iter().map(windows).collect();
            for range in blocks(start..lane.end) {
                check()?;
                scorer.load(range.clone(), order.as_deref())?;
                for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
                    for (row, place) in range.clone().enumerate() {
                        sums.move_to(period(place));
                        scores.add_row(row, sums.current());
                    }
                }
            }
            Ok(sums.into_iter().map(Windows::finish).collect())
        };
        self.rows.sum_lanes(plan.doubles(), align, lane)
    }
}

struct Windows {
    products: OuterProducts,
    /// The scores of the last `length` periods, in a ring.
    recent: Vec<f64>,
    /// Their sum, without the current period's.
    sum: Vec<f64>,
    length: usize,
    now: usize,
    counted: Range<usize>,
}

impl Windows {
    fn new(width: usize, lag: usize, now: usize, counted: Range<usize>) -> Self {
        let (products, length) = (OuterProducts::new(width), lag + 1);
        Self {
            products,
            recent: vec![0.0; length * width],
            sum: vec![0.0; width],
            length,
            now,
            counted,
        }
    }

    fn current(&mut self) -> &mut [f64] {
        &mut self.recent[self.now % self.length * self.sum.len()..][..self.sum.len()]
    }

    /// Counts the windows that end before `period`. After `length` steps they are all empty.
    fn move_to(&mut self, period: usize) {
        let width = self.sum.len();
        for now in (self.now..period).take(self.length) {
            let ring = |t: usize| t % self.length * width..(t % self.length + 1) * width;
            self.sum.iter_mut().zip(&self.recent[ring(now)]).for_each(|(sum, new)| *sum += new);
            if self.counted.contains(&now) {
                self.products.add(&self.sum);
            }
            let oldest = &mut self.recent[ring(now + 1)];
            self.sum.iter_mut().zip(oldest).for_each(|(sum, old)| *sum -= std::mem::take(old));
        }
        self.now = self.now.max(period);
    }

    fn finish(mut self) -> Matrix {
        self.move_to(self.counted.end);
        self.products.finish() / self.length as f64
    }
}

/// The largest, over the regressors, of the lags that Newey and West's rule gives the scores of
/// 2SLS, whose coefficients are `beta`. The rows are in order of time, or of their `periods`.
pub fn lag_for_two_stage(
    rows: Rows,
    coordinates: &Coordinates,
    beta: &Vector,
    periods: Option<&[f64]>,
) -> Result<usize> {
    let layout = coordinates.layout;
    let errors = coordinates.residual(&coordinates.outcome_less(beta), layout.controls);
    let errors = rows.combination(errors.as_slice())?;
    let mut order: Vec<usize> = (0..errors.len()).collect();
    if let Some(periods) = periods {
        sort_by_number(&mut order, |&row| periods[row]);
    }
    coordinates.targets()[1..].iter().try_fold(0, |most, regressor| {
        let fit = coordinates.residual(regressor, layout.controls)
            - coordinates.residual(regressor, layout.exogenous());
        let fitted = rows.combination(fit.as_slice())?;
        let scores: Vec<f64> = order.iter().map(|&row| fitted[row] * errors[row]).collect();
        Ok(automatic_lag(&scores).max(most))
    })
}

/// Newey and West's (1994) choice of lag for a series of scores, without prewhitening.
pub fn automatic_lag(scores: &[f64]) -> usize {
    let n = scores.len();
    let trial = ((4.0 * (n as f64 / 100.0).powf(2.0 / 9.0)) as usize).min(n - 1);
    let (mut level, mut slope) = (dot(scores, scores), 0.0);
    for j in 1..=trial {
        let both_sides = 2.0 * dot(scores, &scores[j..]);
        (level, slope) = (level + both_sides, slope + j as f64 * both_sides);
    }
    ((1.1447 * ((slope / level).powi(2) * n as f64).cbrt()) as usize).min(n - 1)
}
