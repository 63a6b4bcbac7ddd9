//! An importance sampler in the unit cube, built from ellipsoids that cover a set.

use super::Ellipsoid;
use crate::Vector;
use crate::numeric::random::Stream;
use std::f64::consts::TAU;

/// The share of draws that are uniform on the cube, so that no part of it is out of reach.
const UNIFORM: f64 = 0.1;
/// Each patch gives two normal laws: their shares, and their spreads relative to the patch's.
const SPREADS: [(f64, f64); 2] = [(0.75, 1.0), (0.25, 2.2)];

/// A mixture of normal laws about patches, and of the uniform law.
pub struct Mixture<'a> {
    patches: &'a [Ellipsoid],
    /// Each patch's probability, and that over the volume of its axes.
    shares: Vec<(f64, f64)>,
    dimension: usize,
}

impl<'a> Mixture<'a> {
    /// Most draws follow the patches' volumes; the rest are shared equally.
    pub fn new(patches: &'a [Ellipsoid], dimension: usize) -> Self {
        let volumes: Vec<f64> = patches.iter().map(Ellipsoid::determinant).collect();
        let (total, count) = (volumes.iter().sum::<f64>(), patches.len() as f64);
        let share = |volume: f64| (1.0 - UNIFORM) * (0.85 * volume / total + 0.15 / count);
        Self {
            patches,
            shares: volumes.iter().map(|&v| (share(v), share(v) / v)).collect(),
            dimension,
        }
    }

    /// One draw, which may fall outside the cube.
    pub fn draw(&self, stream: &mut Stream) -> Vector {
        let mut left = stream.uniform();
        for (patch, (share, _)) in self.patches.iter().zip(&self.shares) {
            if left < *share {
                let spread = SPREADS[usize::from(stream.uniform() >= SPREADS[0].0)].1;
                let scale = spread / (self.dimension as f64).sqrt();
                return patch.point(&(stream.normal_vector(self.dimension) * scale));
            }
            left -= share;
        }
        Vector::from_fn(self.dimension, |_, _| stream.uniform())
    }

    /// The density at a point of the cube.
    pub fn density(&self, x: &Vector) -> f64 {
        let p = self.dimension as f64;
        let laws = SPREADS.map(|(share, spread)| {
            let precision = p / (spread * spread);
            (share * (precision / TAU).powf(0.5 * p), -0.5 * precision)
        });
        let about = |(patch, share): (&Ellipsoid, &(f64, f64))| {
            let distance = patch.distance(x);
            share.1 * laws.iter().map(|(peak, decay)| peak * (decay * distance).exp()).sum::<f64>()
        };
        let uniform = if self.patches.is_empty() { 1.0 } else { UNIFORM };
        uniform + self.patches.iter().zip(&self.shares).map(about).sum::<f64>()
    }
}
