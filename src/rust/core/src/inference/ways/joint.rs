//! One way's joint AR set.
//!
//! The flips' quantile changes a little with the hypothesis, and branch and bound needs one value.
//! The largest that is found among the accepted hypotheses gives a set that holds them all.

use super::{Test, Way};
use crate::model::chart::Chart;
use crate::numeric::least_squares::{Bounds, minimise};
use crate::numeric::linalg::{complement_of, right_singular_vectors};
use crate::numeric::random::{FIXED_SEED, Stream};
use crate::numeric::roots::try_root;
use crate::{Result, Runtime, Vector};
use std::f64::consts::FRAC_PI_2;

const RAYS_A_COEFFICIENT: usize = 24;
const STEPS_A_RAY: usize = 8;

impl Way {
    /// The critical value of the joint set.
    pub fn joint_critical(&self, alpha: f64, runtime: &Runtime) -> Result<f64> {
        if let Some(critical) = self.fixed_critical(alpha) {
            return Ok(critical);
        }
        let chart = Chart::new(self.form(), self.form().divisor.recip());
        let moments = self.moments.in_basis(&chart.basis);
        let residuals = |b: &Vector| Ok(moments.whitener(b)?.whiten(&moments.mean * b));
        let ar = |b: &Vector| residuals(b).map(|g| g.norm_squared());
        let critical_at = |b: &Vector| {
            let point = self.point(Test::Ar, &moments, b)?;
            Ok(self.verdict_among(Test::Ar, &point, alpha, self.draws()).critical)
        };

        let vectors = right_singular_vectors(moments.mean.clone());
        let fit = |j: &usize| (&moments.mean * vectors.column(*j)).norm();
        let best = (0..vectors.ncols()).min_by(|i, j| fit(i).total_cmp(&fit(j))).unwrap_or(0);
        let start = vectors.column(best).into_owned();
        let (across, size) = (complement_of(&start), chart.rank());
        let anywhere = Bounds::cube(size, f64::NEG_INFINITY, f64::INFINITY);
        let moved = |offset: &Vector| residuals(&(&start + &across * offset));
        let least = minimise(&moved, &Vector::zeros(size), &anywhere, 100, 0.0)?;
        let centre = (&start + &across * least.point).normalize();
        let (first, across) = (critical_at(&centre)?, complement_of(&centre));
        if !first.is_finite() {
            return Ok(first);
        }

        // Along each ray from the least AR, look wherever AR is near enough to be accepted.
        let found = runtime.map_checked(RAYS_A_COEFFICIENT * size, |ray, check| {
            let direction = &across * Stream::new(FIXED_SEED, ray).normal_vector(size).normalize();
            let along = |angle: f64| &centre * angle.cos() + &direction * angle.sin();
            let (mut largest, mut before) = (first, (0.0, least.value - first));
            for angle in (1..=STEPS_A_RAY).map(|i| FRAC_PI_2 * i as f64 / STEPS_A_RAY as f64) {
                check()?;
                let here = (angle, ar(&along(angle))? - first);
                if (before.1 > 0.0) != (here.1 > 0.0) {
                    let edge = try_root(|x| ar(&along(x)).map(|v| v - first), before, here, 1e-14)?;
                    largest = largest.max(critical_at(&along(edge))?);
                } else if here.1 > 0.0 && here.1 < 0.3 * first {
                    let critical = critical_at(&along(angle))?;
                    largest = largest.max(if here.1 + first <= critical { critical } else { 0.0 });
                }
                before = here;
            }
            Ok(largest)
        })?;
        Ok(found.into_iter().fold(first, f64::max))
    }
}
