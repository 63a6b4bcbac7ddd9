//! Cuts dependent rows into nearly independent units: blocks of periods, and regions of the globe.

use crate::{Result, Runtime};
use nalgebra::{Matrix3, Vector3};

type Point = Vector3<f64>;

const MOST_REGIONS: usize = 40;
const LEAST_REGIONS: usize = 6;
/// The share of neighbouring pairs is counted among at most this many rows.
const MOST_PAIRED: usize = 1500;
const SETTLING_STEPS: usize = 10;

/// The block, from 1, of each of `periods` consecutive periods. Their number grows as in Lazarus,
/// Lewis, Stock and Watson (2018), and each is longer than the lag if `k` instruments allow it.
pub fn time_blocks(periods: usize, lag: usize, k: usize) -> Vec<i32> {
    let usual = (0.4 * (periods as f64).powf(2.0 / 3.0)).round() as usize + 1;
    let blocks = usual.min(periods / (lag + 1)).max(2 * k + 2).min(periods);
    (1..=periods).map(|period| (period * blocks).div_ceil(periods) as i32).collect()
}

/// The region, from 1, of each row. Angles are in radians, and rows within `reach` are neighbours.
/// Places are points in space, so the date line and the poles are like anywhere else.
pub fn regions(
    latitude: &[f64],
    longitude: &[f64],
    reach: f64,
    k: usize,
    runtime: &Runtime,
) -> Result<Vec<i32>> {
    // Sorted, so that the order of the rows decides nothing.
    let mut order: Vec<usize> = (0..latitude.len()).collect();
    order.sort_unstable_by(|&a, &b| {
        latitude[a].total_cmp(&latitude[b]).then(longitude[a].total_cmp(&longitude[b]))
    });
    let point = |&row: &usize| {
        let ((up, out), (east, on)) = (latitude[row].sin_cos(), longitude[row].sin_cos());
        Point::new(out * on, out * east, up)
    };
    let points: Vec<Point> = order.iter().map(point).collect();
    let wanted = (neighbour_share(&points, reach).recip().round() as usize).min(MOST_REGIONS);
    let mut centres = halve(points.clone(), wanted.max(LEAST_REGIONS).max(2 * k + 2));
    let mut homes: Vec<usize> = Vec::new();
    for _ in 0..SETTLING_STEPS {
        let size = points.len().div_ceil(2).max(4096);
        let home = |i: usize| nearest(&centres, &points[i]);
        let part = |i: usize| Ok(Vec::from_iter((i * size..points.len()).take(size).map(home)));
        let moved = runtime.map_part(points.len().div_ceil(size), part)?.concat();
        if std::mem::replace(&mut homes, moved) == homes {
            break;
        }
        let mut sums = vec![(Point::zeros(), 0.0); centres.len()];
        homes.iter().zip(&points).for_each(|(&j, p)| sums[j] = (sums[j].0 + p, sums[j].1 + 1.0));
        for (centre, (sum, count)) in centres.iter_mut().zip(sums).filter(|entry| entry.1.1 > 0.0) {
            *centre = sum / count;
        }
    }
    let (mut numbers, mut count, mut ids) = (vec![0; centres.len()], 0, vec![0; points.len()]);
    for (&home, &row) in homes.iter().zip(&order) {
        if numbers[home] == 0 {
            count += 1;
            numbers[home] = count;
        }
        ids[row] = numbers[home];
    }
    Ok(ids)
}

fn nearest(centres: &[Point], point: &Point) -> usize {
    let distances = centres.iter().map(|centre| (centre - point).norm_squared()).enumerate();
    distances.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
}

/// The share of all pairs of rows, each with itself included, that are neighbours. The points
/// run from south to north.
fn neighbour_share(points: &[Point], reach: f64) -> f64 {
    let sample: Vec<&Point> = points.iter().step_by(points.len().div_ceil(MOST_PAIRED)).collect();
    let chord = 2.0 * (0.5 * reach).min(std::f64::consts::FRAC_PI_2).sin();
    let earlier = |i: usize| {
        let band = &sample[sample[..i].partition_point(|p| p.z < sample[i].z - 1.001 * chord)..i];
        band.iter().filter(|&&p| (p - sample[i]).norm_squared() <= chord * chord).count()
    };
    let (pairs, size) = ((0..sample.len()).map(earlier).sum::<usize>(), sample.len());
    (2 * pairs + size) as f64 / (size * size) as f64
}

fn mean(points: &[Point]) -> Point {
    points.iter().sum::<Point>() / points.len() as f64
}

/// The centres of `count` groups, found by halving the fullest across its longest axis. A group at
/// one place is not cut.
fn halve(points: Vec<Point>, count: usize) -> Vec<Point> {
    let mut groups = vec![points];
    while groups.len() < count {
        let divisible =
            groups.iter_mut().rev().filter(|group| group.iter().any(|p| *p != group[0]));
        let Some(group) = divisible.max_by_key(|group| group.len()) else { break };
        let centre = mean(group);
        let scatter: Matrix3<f64> =
            group.iter().map(|p| (p - centre) * (p - centre).transpose()).sum();
        let axes = (scatter / scatter.trace()).symmetric_eigen();
        let axis = axes.eigenvectors.column(axes.eigenvalues.imax()).into_owned();
        // The axis points to the longer tail, whichever sign the decomposition gave it.
        let skew: f64 = group.iter().map(|p| (p - centre).dot(&axis).powi(3)).sum();
        let (axis, middle) = (axis * skew.signum(), group.len() / 2);
        group.select_nth_unstable_by(middle, |a, b| a.dot(&axis).total_cmp(&b.dot(&axis)));
        let upper = group.split_off(middle);
        groups.push(upper);
    }
    groups.iter().map(|group| mean(group)).collect()
}
