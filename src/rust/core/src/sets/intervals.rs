//! Subsets of the real line.

use crate::numeric::order::sort_by_number;
use crate::numeric::roots::quadratic_roots;
use std::f64::consts::FRAC_PI_2;

const INFINITY: f64 = f64::INFINITY;

/// Sorted, closed pieces. Two pieces touch only in the line less one point.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Intervals(pub Vec<(f64, f64)>);

impl Intervals {
    /// The whole line.
    pub fn whole() -> Self {
        Self(vec![(-INFINITY, INFINITY)])
    }

    /// The line less one point.
    pub fn punctured(point: f64) -> Self {
        Self(vec![(-INFINITY, point), (point, INFINITY)])
    }

    /// The union of pieces in any order.
    pub fn union(pieces: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut pieces: Vec<_> = pieces.into_iter().collect();
        sort_by_number(&mut pieces, |entry| entry.0);
        pieces.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        Self(pieces)
    }

    /// `{x : a x² + b x + c <= 0}`: Table 1 of Dufour and Taamouti.
    pub fn quadratic(a: f64, b: f64, c: f64) -> Self {
        if a == 0.0 {
            return match (b, c) {
                (b, _) if b > 0.0 => Self(vec![(-INFINITY, -c / b + 0.0)]),
                (b, _) if b < 0.0 => Self(vec![(-c / b + 0.0, INFINITY)]),
                (_, c) if c <= 0.0 => Self::whole(),
                _ => Self::default(),
            };
        }
        match (quadratic_roots(a, b, c), a > 0.0) {
            (Some(roots), true) => Self(vec![roots]),
            (Some((low, high)), false) => Self::union([(-INFINITY, low), (high, INFINITY)]),
            (None, true) => Self::default(),
            (None, false) => Self::whole(),
        }
    }

    /// The values of a ratio over arcs of angles, each shorter than π. `ratio` gives the numerator
    /// and denominator, both linear in the angle's cosine and sine. An arc on which the denominator
    /// changes sign passes through infinity.
    pub fn from_arcs(arcs: &[(f64, f64)], ratio: impl Fn(f64) -> (f64, f64)) -> Self {
        Self::union(arcs.iter().flat_map(|&(start, end)| {
            let (from, to) = (ratio(start), ratio(end));
            let (a, b) = (from.0 / from.1, to.0 / to.1);
            if from.1.is_sign_positive() == to.1.is_sign_positive() {
                vec![(a.min(b), a.max(b))]
            } else {
                vec![(-INFINITY, a.min(b)), (a.max(b), INFINITY)]
            }
        }))
    }

    /// The tangents of arcs of angles within `[-π/2, π/2]`, whose ends are infinite.
    pub fn from_angles(arcs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let tangent =
            |angle: f64| if angle.abs() == FRAC_PI_2 { angle * INFINITY } else { angle.tan() };
        Self::union(arcs.into_iter().map(|(start, end)| (tangent(start), tangent(end))))
    }

    /// The image under `x -> offset + slope x`.
    pub fn affine(mut self, offset: f64, slope: f64) -> Self {
        for (low, high) in &mut self.0 {
            let (a, b) = (offset + slope * *low, offset + slope * *high);
            (*low, *high) = (a.min(b), a.max(b));
        }
        if slope < 0.0 {
            self.0.reverse();
        }
        self
    }

    /// Whether a piece holds `x`.
    pub fn contains(&self, x: f64) -> bool {
        self.0.iter().any(|&(low, high)| low <= x && x <= high)
    }

    /// The total length.
    pub fn length(&self) -> f64 {
        self.length_within(-INFINITY, INFINITY)
    }

    /// The length between two limits.
    pub fn length_within(&self, lower: f64, upper: f64) -> f64 {
        self.0
            .iter()
            .fold(0.0, |sum, (low, high)| sum + (high.min(upper) - low.max(lower)).max(0.0))
    }

    /// The smallest interval that holds the set.
    pub fn hull(&self) -> Self {
        Self(self.0.first().zip(self.0.last()).map(|(a, b)| (a.0, b.1)).into_iter().collect())
    }
}
