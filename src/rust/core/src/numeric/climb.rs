//! Ascent over matrices with orthonormal columns; with one column, over a sphere.

use super::linalg::orthonormalise;
use crate::Matrix;

/// Barzilai and Borwein's steps, shortened until they climb. `f` gives a positive value and the
/// part of its gradient that keeps the columns orthonormal. The result is the last value and frame.
pub fn climb(
    f: &dyn Fn(&Matrix) -> (f64, Matrix),
    mut frame: Matrix,
    tolerance: f64,
    steps: usize,
) -> (f64, Matrix) {
    let (mut value, mut gradient) = f(&frame);
    let mut step = 1.0 / value;
    for _ in 0..steps {
        if gradient.norm() <= tolerance * value {
            break;
        }
        let moved = orthonormalise(&(&frame + &gradient * step), |_| 0.0).q;
        let (found, slope) = f(&moved);
        if found < value {
            step *= 0.3;
            continue;
        }
        let change = &moved - &frame;
        step = (change.norm_squared() / change.dot(&(&gradient - &slope)).abs())
            .min(1.0 / slope.norm());
        (frame, value, gradient) = (moved, found, slope);
    }
    (value, frame)
}
