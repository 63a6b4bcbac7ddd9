//! Projections of a searched set. Its points show where the pieces are, and the profile of the
//! criterion gives their ends.

use super::Intervals;
use super::edge::walk_to_edge;
use super::region::Criterion;
use crate::numeric::least_squares::{Bounds, minimise};
use crate::numeric::order::sort_by_number;
use crate::{Result, Vector};

/// A stretch without points is examined if it is this share of their range.
const SUSPECT_GAP: f64 = 0.004;
const MOST_GAPS: usize = 24;
/// The weight on leaving the box in the coordinate that the projection fixes.
const PENALTY: f64 = 1e5;

impl Criterion<'_> {
    /// The least value of the criterion on `w' u = t`, less the critical value, as a function of
    /// `t`. Each search starts from the last point inside, and may stop at a value of `enough`.
    fn profile(&self, w: &Vector, start: &Vector, enough: f64) -> impl FnMut(f64) -> Result<f64> {
        let fixed = w.iamax();
        let (others, bounds) = (w.clone().remove_row(fixed), Bounds::cube(w.len() - 1, 0.0, 1.0));
        let mut free = start.clone().remove_row(fixed);
        move |t: f64| {
            let residuals = |free: &Vector| {
                let wanted = (t - others.dot(free)) / w[fixed];
                let allowed = wanted.clamp(0.0, 1.0);
                Ok(self
                    .at(&free.clone().insert_row(fixed, allowed))?
                    .push(PENALTY * (wanted - allowed)))
            };
            let found = minimise(&residuals, &free, &bounds, 60, enough)?;
            if found.value <= self.critical {
                free = found.point;
            }
            Ok(found.value - self.critical)
        }
    }

    /// Whether the set goes on from `start` across a stretch of this width, as most do.
    fn bridges(&self, w: &Vector, start: &Vector, width: f64) -> Result<bool> {
        let mut margin = self.profile(w, start, self.critical);
        (1..8).try_fold(true, |inside, i| {
            Ok(inside && margin(w.dot(start) + width * f64::from(i) / 8.0)? <= 0.0)
        })
    }

    /// The values of `w' x` on the set, given points of it. An end at the limit that the box
    /// allows is that limit exactly.
    pub fn project(&self, points: &[Vector], w: &Vector) -> Result<Intervals> {
        let in_cube = w.component_mul(&self.widths());
        let value = |x: &Vector| {
            let u = self.in_cube(x);
            (in_cube.dot(&u), u)
        };
        let mut sorted: Vec<(f64, Vector)> = points.iter().map(value).collect();
        sort_by_number(&mut sorted, |entry| entry.0);
        let (Some(first), Some(last)) = (sorted.first(), sorted.last()) else {
            return Ok(Intervals::default());
        };
        let (least, most) = (in_cube.map(|c| c.min(0.0)).sum(), in_cube.map(|c| c.max(0.0)).sum());
        let range = (last.0 - first.0).max(1e-6 * (most - least));
        let walk = |from: &Vector, limit: f64, span: f64| {
            walk_to_edge(self.profile(&in_cube, from, 0.0), in_cube.dot(from), limit, span / 8.0)
        };

        let width = |i: usize| sorted[i + 1].0 - sorted[i].0;
        let mut gaps: Vec<usize> =
            (0..sorted.len() - 1).filter(|&i| width(i) > SUSPECT_GAP * range).collect();
        sort_by_number(&mut gaps, |&i| -width(i));
        gaps.truncate(MOST_GAPS);
        gaps.sort_unstable();
        let (mut pieces, mut start) = (Vec::new(), walk(&first.1, least, range)?);
        for i in gaps {
            if self.bridges(&in_cube, &sorted[i].1, width(i))? {
                continue;
            }
            let end = walk(&sorted[i].1, sorted[i + 1].0, width(i))?;
            if end < sorted[i + 1].0 {
                pieces.push((start, end));
                start = walk(&sorted[i + 1].1, end, width(i))?;
            }
        }
        pieces.push((start, walk(&last.1, most, range)?));

        let corner = |high: bool| {
            (0..w.len())
                .map(|j| w[j] * if (w[j] > 0.0) == high { self.upper[j] } else { self.lower[j] })
                .sum()
        };
        let place = |t: f64| {
            if t == least || t == most { corner(t == most) } else { w.dot(&self.lower) + t }
        };
        Ok(Intervals::union(pieces.into_iter().map(|(low, high)| (place(low), place(high)))))
    }
}
