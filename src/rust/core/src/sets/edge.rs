//! Finding where a margin, which is at most zero inside a set, changes sign.

use super::Intervals;
use crate::Result;
use crate::numeric::order::sort_by_number;
use crate::numeric::roots::{Sample, maximise, try_root};

/// The stretches between sorted `points` on which `margin` is at most zero, given that it changes
/// sign at most once between neighbours.
pub fn accepted_stretches(
    mut margin: impl FnMut(f64) -> Result<f64>,
    points: &[f64],
    tolerance: f64,
) -> Result<Vec<(f64, f64)>> {
    let samples = points.iter().map(|&x| Ok((x, margin(x)?))).collect::<Result<Vec<_>>>()?;
    stretches(margin, &samples, tolerance)
}

fn stretches(
    mut margin: impl FnMut(f64) -> Result<f64>,
    samples: &[Sample],
    tolerance: f64,
) -> Result<Vec<(f64, f64)>> {
    let mut found = Vec::new();
    let mut start = samples.first().filter(|first| first.1 <= 0.0).map(|first| first.0);
    for pair in samples.windows(2).filter(|pair| (pair[0].1 > 0.0) != (pair[1].1 > 0.0)) {
        let edge = try_root(&mut margin, pair[0], pair[1], tolerance)?;
        match start.take() {
            Some(start) => found.push((start, edge)),
            None => start = Some(edge),
        }
    }
    found.extend(start.zip(samples.last()).map(|(start, last)| (start, last.0)));
    Ok(found)
}

/// The set of a function known only by its values at sorted `points`. Each dip and hump that the
/// samples show is refined first, since a narrow piece or gap may hide in it.
pub fn scan(
    margin: impl Fn(f64) -> Result<f64>,
    points: &[f64],
    tolerance: f64,
) -> Result<Intervals> {
    let mut samples = points.iter().map(|&x| Ok((x, margin(x)?))).collect::<Result<Vec<_>>>()?;
    let mut hidden = Vec::new();
    for three in samples.windows(3) {
        let sign = if three[1].1 > 0.0 { -1.0 } else { 1.0 };
        let [a, x, b] = [0, 1, 2].map(|i| (three[i].0, sign * three[i].1));
        if x.1 > a.1 && x.1 >= b.1 {
            let best = maximise(|t| Ok(sign * margin(t)?), [a, x, b], 1e3 * tolerance)?;
            hidden.push((best.0, sign * best.1));
        }
    }
    samples.extend(hidden);
    sort_by_number(&mut samples, |entry| entry.0);
    Ok(Intervals::union(stretches(margin, &samples, tolerance)?))
}

/// Walks from `start`, which is inside, towards `limit`, and returns the first edge or the limit.
/// Steps double up to `longest`, and each hump on the way is checked for a gap.
pub fn walk_to_edge(
    mut margin: impl FnMut(f64) -> Result<f64>,
    start: f64,
    limit: f64,
    longest: f64,
) -> Result<f64> {
    let tolerance = 1e-11 * longest;
    let mut step = longest / 64.0;
    let (mut before, mut here) = (None::<Sample>, (start, margin(start)?.min(0.0)));
    while here.0 != limit {
        let x = if (limit - here.0).abs() <= step {
            limit
        } else {
            here.0 + step.copysign(limit - start)
        };
        let next = (x, margin(x)?);
        if next.1 > 0.0 {
            return try_root(margin, here, next, tolerance);
        }
        if let Some(before) = before.filter(|before| here.1 > before.1 && here.1 > next.1) {
            let top = maximise(&mut margin, [before, here, next], 1e-4 * longest)?;
            if top.1 > 0.0 {
                return try_root(margin, before, top, tolerance);
            }
        }
        (before, here, step) = (Some(here), next, longest.min(2.0 * step));
    }
    Ok(limit)
}
