//! Recognises an instrument that was made by hand from the regressor's means within examiners.

use std::collections::HashMap;

/// An own mean needs so many values to be more than chance, and to have the bias of many instruments.
const LEAST_VALUES: usize = 10;
/// A share of the instrument's range. It allows for columns that were stored in single precision.
const TOLERANCE: f64 = 1e-5;

/// A row's group, instrument and regressor.
pub type Case = (u64, f64, f64);

/// Whether the instrument of these points lies on one sloping line in their means.
fn on_a_line(points: &[(f64, f64)]) -> bool {
    let by_instrument = |a: &&(f64, f64), b: &&(f64, f64)| a.0.total_cmp(&b.0);
    let ends = points.iter().min_by(by_instrument).zip(points.iter().max_by(by_instrument));
    ends.is_some_and(|(low, high)| {
        let (range, slope) = (high.0 - low.0, (high.0 - low.0) / (high.1 - low.1));
        points
            .iter()
            .all(|(z, mean)| (z - low.0 - slope * (mean - low.1)).abs() <= TOLERANCE * range)
    })
}

/// Whether the instrument is, up to scale and origin, the regressor's mean within the groups; with
/// each row's own value left out if `leaves_out`. Rows with a missing regressor count for nothing.
pub fn is_group_mean(cases: impl Iterator<Item = Case> + Clone, leaves_out: bool) -> bool {
    let cases = cases.filter(|case| !case.2.is_nan());
    let known = cases.clone().filter(|case| !case.1.is_nan());
    let own = f64::from(leaves_out);
    let point =
        |case: &Case, (sum, count): (f64, f64)| (case.1, (sum - own * case.2) / (count - own));
    // Three rows settle nearly every design, with one quick pass.
    let mut probes: Vec<Case> = Vec::new();
    for case in known.clone() {
        if probes.iter().all(|probe| probe.1 != case.1) {
            probes.push(case);
        }
        if probes.len() == 3 {
            break;
        }
    }
    let Ok(probes) = <[Case; 3]>::try_from(probes) else { return false };
    let mut sums = [(0.0, 0.0); 3];
    for case in cases.clone() {
        for (sum, _) in sums.iter_mut().zip(&probes).filter(|(_, probe)| probe.0 == case.0) {
            *sum = (sum.0 + case.2, sum.1 + 1.0);
        }
    }
    if !on_a_line(&[0, 1, 2].map(|i| point(&probes[i], sums[i]))) {
        return false;
    }
    let mut groups: HashMap<u64, (f64, f64)> = HashMap::new();
    for case in cases {
        let sum = groups.entry(case.0).or_default();
        *sum = (sum.0 + case.2, sum.1 + 1.0);
    }
    let points = Vec::from_iter(known.map(|case| point(&case, groups[&case.0])));
    (leaves_out || groups.len() >= LEAST_VALUES) && on_a_line(&points)
}
