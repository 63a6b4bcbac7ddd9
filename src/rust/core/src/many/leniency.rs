//! Recognises an instrument that was made by hand from the regressor's means within examiners.

use std::collections::HashMap;

/// An own mean needs so many values to be more than chance, and to have the bias of many instruments.
const LEAST_VALUES: usize = 10;
/// A share of the instrument's range. It allows for columns that were stored in single precision.
const TOLERANCE: f64 = 1e-5;

/// How many rows are looked at for three values of the instrument. If they show only two, the other
/// examiners have next to no cases.
const LOOKED_AT: usize = 1024;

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

/// Rows with different values of the instrument, from places that follow no period of the data.
fn three_rows(count: usize, instrument: impl Fn(usize) -> f64) -> Option<[usize; 3]> {
    let scattered = |j: usize| ((j as f64 * 0.618_033_988_749_895).fract() * count as f64) as usize;
    let mut found: Vec<usize> = Vec::new();
    for j in 0..count.min(LOOKED_AT) {
        let row = if count > LOOKED_AT { scattered(j) } else { j };
        let own = instrument(row);
        if !own.is_nan() && found.iter().all(|&other| instrument(other) != own) {
            found.push(row);
        }
        if let Ok(three) = found[..].try_into() {
            return Some(three);
        }
    }
    None
}

/// Whether the instrument `z` is, up to scale and origin, the mean of the regressor `x` within the
/// groups of `count` rows; with each row's own value left out if `leaves_out`. Rows with a missing
/// regressor count for nothing.
pub fn is_group_mean(
    count: usize,
    group: impl Fn(usize) -> u64,
    (z, x): (impl Fn(usize) -> f64, impl Fn(usize) -> f64),
    leaves_out: bool,
) -> bool {
    let known = |row: usize| if x(row).is_nan() { f64::NAN } else { z(row) };
    let own = f64::from(leaves_out);
    let point = |row: usize, (sum, size): (f64, f64)| (z(row), (sum - own * x(row)) / (size - own));
    let add = |sum: &mut (f64, f64), row: usize| {
        if !x(row).is_nan() {
            *sum = (sum.0 + x(row), sum.1 + 1.0);
        }
    };
    // Three groups settle nearly every design, with one quick pass.
    let Some(probes) = three_rows(count, known) else { return false };
    let (probed, mut sums) = (probes.map(&group), [(0.0, 0.0); 3]);
    for row in (0..count).filter(|&row| probed.contains(&group(row))) {
        (0..3).filter(|&i| probed[i] == group(row)).for_each(|i| add(&mut sums[i], row));
    }
    if !on_a_line(&[0, 1, 2].map(|i| point(probes[i], sums[i]))) {
        return false;
    }
    let mut groups: HashMap<u64, (f64, f64)> = HashMap::new();
    for row in (0..count).filter(|&row| !x(row).is_nan()) {
        add(groups.entry(group(row)).or_default(), row);
    }
    let rows = (0..count).filter(|&row| !known(row).is_nan());
    let points = Vec::from_iter(rows.map(|row| point(row, groups[&group(row)])));
    (leaves_out || groups.len() >= LEAST_VALUES) && on_a_line(&points)
}
