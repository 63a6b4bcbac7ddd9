//! Solid ellipsoids.

use crate::numeric::random::{Estimate, Stream};
use crate::numeric::triangular::{Whitener, invert_upper};
use crate::{Error, Matrix, Result, Vector};
use std::f64::consts::PI;

/// The points `centre + axes u` with `‖u‖ <= 1`.
#[derive(Debug, Clone)]
pub struct Ellipsoid {
    pub centre: Vector,
    pub axes: Matrix,
    inverse: Matrix,
}

impl Ellipsoid {
    /// From its axes, which need not be orthogonal.
    pub fn new(centre: Vector, axes: Matrix) -> Result<Self> {
        let inverse = axes.clone().lu().try_inverse().ok_or(Error::Unidentified)?;
        Ok(Self { centre, axes, inverse })
    }

    /// `{x : (x - centre)' covariance⁻¹ (x - centre) <= critical}`.
    pub fn wald(centre: Vector, covariance: Matrix, critical: f64) -> Result<Self> {
        let whitener = Whitener::dropping(covariance * critical, 1e-15);
        if whitener.least_pivot == 0.0 {
            return Err(Error::Unidentified);
        }
        let inverse = invert_upper(&whitener.factor).transpose();
        Ok(Self { centre, axes: whitener.factor.transpose(), inverse })
    }

    /// The squared distance from the centre, which is 1 on the surface.
    pub fn distance(&self, x: &Vector) -> f64 {
        let coordinate = |i: usize| {
            (0..x.len()).map(|j| self.inverse[(i, j)] * (x[j] - self.centre[j])).sum::<f64>()
        };
        (0..x.len()).map(|i| coordinate(i).powi(2)).sum()
    }

    /// The point with these coordinates on the axes.
    pub fn point(&self, u: &Vector) -> Vector {
        &self.centre + &self.axes * u
    }

    /// The volume of the box that its axes span.
    pub fn determinant(&self) -> f64 {
        self.axes.clone().lu().determinant().abs()
    }

    /// Its volume.
    pub fn volume(&self) -> f64 {
        let half = 0.5 * self.centre.len() as f64;
        PI.powf(half) / libm::tgamma(half + 1.0) * self.determinant()
    }

    /// The share of this ellipsoid that lies in `other`, from draws in the smaller of the two.
    pub fn share_within(&self, other: &Self, draws: usize, stream: &mut Stream) -> Estimate {
        let ratio = other.determinant() / self.determinant();
        let (small, large) = if ratio < 1.0 { (other, self) } else { (self, other) };
        let dimension = self.centre.len();
        let inside = |_: &usize| large.distance(&small.point(&stream.in_ball(dimension))) <= 1.0;
        Estimate::share((0..draws).filter(inside).count(), draws).times(ratio.min(1.0))
    }
}
