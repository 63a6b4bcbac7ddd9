//! What the convex hull of a searched set adds to it.

use super::Ellipsoid;
use super::region::{Criterion, Region};
use crate::numeric::random::{FIXED_SEED, Stream};
use crate::{Matrix, Result, Vector};

const DIRECTIONS: usize = 1500;

/// Whether `x` is in the hull of the columns of `corners`, by Gilbert's algorithm: walk within the
/// hull towards `x` until it is reached or a plane separates them.
fn in_hull(corners: &Matrix, x: &Vector) -> bool {
    let mut gap = x - corners.column_mean();
    for _ in 0..300 {
        let (best, reach) = corners.tr_mul(&gap).argmax();
        if reach < gap.dot(x) {
            return false;
        }
        let towards = corners.column(best) - (x - &gap);
        gap -= &towards * (towards.dot(&gap) / towards.norm_squared()).clamp(0.0, 1.0);
        if gap.norm() < 1e-3 {
            break;
        }
    }
    true
}

/// The union of the set and the hull of its points. Their hull alone would fall short of a convex
/// set by a bias that grows with the dimension; the union has none for such a set.
pub fn with_hull(criterion: &Criterion, mut region: Region) -> Result<Region> {
    let p = criterion.lower.len();
    if region.points.len() <= 2 * p {
        return Ok(region);
    }
    let mut cloud = Matrix::from_columns(&region.points);
    let centre = cloud.column_mean();
    cloud.column_iter_mut().for_each(|mut point| point -= &centre);
    let frame = Ellipsoid::wald(centre, &cloud * cloud.transpose() / cloud.ncols() as f64, 1.0)?;
    frame.axes.solve_lower_triangular_mut(&mut cloud);

    let mut stream = Stream::new(FIXED_SEED, 1);
    let mut extremes: Vec<usize> =
        (0..DIRECTIONS).map(|_| cloud.tr_mul(&stream.normal_vector(p)).imax()).collect();
    extremes.sort_unstable();
    extremes.dedup();
    let corners = cloud.select_columns(&extremes);
    let low = Vector::from_fn(p, |j, _| corners.row(j).min());
    let widths = Vector::from_fn(p, |j, _| corners.row(j).max() - low[j]);
    let weight = widths.product() * frame.determinant() / region.draws as f64;
    for _ in 0..region.draws {
        let z = Vector::from_fn(p, |j, _| low[j] + widths[j] * stream.uniform());
        let x = frame.point(&z);
        if in_hull(&corners, &z) && !criterion.holds(&criterion.in_cube(&x))? {
            region.points.push(x);
            region.weights.push(weight);
        }
    }
    Ok(region)
}
