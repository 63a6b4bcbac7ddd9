//! For one instrument, the number of flips that reach the statistic, as a step function.
//!
//! A draw `d` reaches the moment `g` where `(d - g)(d + g)` is not negative. Both factors are linear
//! in the weights, so each changes sign at one angle.

use super::flips::Flips;
use super::way::TIE;
use crate::inference::circle::{Circle, frame};
use crate::numeric::order::partition;
use std::ops::RangeInclusive;

/// So few tangents are sorted, and so are any that this many splits have not thinned.
const FEW: usize = 64;
const MAX_SPLITS: usize = 30;

struct Walk {
    near: RangeInclusive<usize>,
    reaching: usize,
    steps: Vec<(f64, usize)>,
}

impl Walk {
    /// Passes the tangents at which draws start to reach the moment, and those at which they stop.
    /// As in quicksort they are split at a pivot, but only while the count could be `near`.
    fn pass(&mut self, starts: &mut [f64], stops: &mut [f64], splits: usize) {
        let (most, least) =
            (self.reaching + starts.len(), self.reaching.saturating_sub(stops.len()));
        if most < *self.near.start() || least > *self.near.end() {
            self.reaching = most - stops.len();
            return;
        }
        let larger = if starts.len() > stops.len() { &starts } else { &stops };
        if larger.len() <= FEW || splits == MAX_SPLITS {
            return self.pass_sorted(starts, stops);
        }
        let [a, b, c] = [1, 2, 3].map(|quarter| larger[quarter * larger.len() / 4]);
        let pivot = a.min(b).max(a.max(b).min(c));
        let [starts, stops] = [starts, stops].map(|all| {
            let before = partition(all, |x| x < pivot);
            all.split_at_mut(before)
        });
        self.pass(starts.0, stops.0, splits + 1);
        self.pass(starts.1, stops.1, splits + 1);
    }

    fn pass_sorted(&mut self, starts: &mut [f64], stops: &mut [f64]) {
        let [mut starts, mut stops] = [starts, stops].map(|all| {
            all.sort_by(f64::total_cmp);
            &*all
        });
        loop {
            let next = |tangents: &[f64]| tangents.first().copied().unwrap_or(f64::INFINITY);
            let tangent = next(starts).min(next(stops));
            if tangent == f64::INFINITY {
                return;
            }
            self.steps.push((tangent, self.reaching));
            let [started, stopped] =
                [starts, stops].map(|all| all.iter().take_while(|&&x| x == tangent).count());
            self.reaching = self.reaching + started - stopped;
            (starts, stops) = (&starts[started..], &stops[stopped..]);
        }
    }
}

/// The tangent of the angle at which each step ends, with its count. A run of steps whose counts
/// are all on one side of those that are `near` may come as one.
pub fn steps(circle: &Circle, flips: &Flips, near: RangeInclusive<usize>) -> Vec<(f64, usize)> {
    let moments = &circle.moments;
    let [along, across] =
        [frame(0.0).0, frame(0.0).1].map(|b| flips.moments(&moments.series_weights(&b)));
    let shrunk = &moments.mean * (1.0 - 0.5 * TIE);
    let (mut walk, mut starts, mut stops) =
        (Walk { near, reaching: 0, steps: Vec::new() }, along, across);
    // Each draw starts once and stops once, so the tangents take the place of its moments.
    for (u, v) in starts.iter_mut().zip(&mut stops) {
        let factors = [-1.0, 1.0].map(|sign| (*u + sign * shrunk[0], *v + sign * shrunk[1]));
        let [a, b] = factors.map(|(u, v)| -u / v).map(|x| if x.is_nan() { 0.0 } else { x });
        let at_infinity = factors[0].1.is_sign_negative() == factors[1].1.is_sign_negative();
        walk.reaching += usize::from(at_infinity);
        (*u, *v) = if at_infinity == (a < b) { (b, a) } else { (a, b) };
    }
    walk.pass(&mut starts, &mut stops, 0);
    walk.steps.push((f64::INFINITY, walk.reaching));
    walk.steps
}
