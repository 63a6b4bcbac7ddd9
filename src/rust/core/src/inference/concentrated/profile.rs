//! The least statistic as a function of a combination's value, and the set where it is small.
//!
//! The value is `middle + scale tan(angle)`. Descents follow the least from one angle to the next,
//! and a whole search is made wherever they would reject.

use super::objective::{Objective, Point};
use crate::inference::average::Equation;
use crate::numeric::roots::{maximise, try_root};
use crate::runtime::Checkpoint;
use crate::sets::Intervals;
use crate::{Matrix, Result, Vector};
use std::f64::consts::{FRAC_PI_2, PI};

/// Even steps round the circle, from the estimate.
const STEPS: usize = 16;
/// One over the multiple of the data's own scale from which a value counts as infinite. Where the
/// design falls into groups, the statistic is not continuous at infinity itself.
const NEARLY_INFINITE: f64 = 1e-4;
/// A turning point within this factor of the critical value is looked at closely.
const NEAR: f64 = 2.0;
/// How often an end is moved on, because a search there finds a lower branch.
const MAX_BRANCHES: usize = 12;

type Sample = (f64, Point);

pub struct Profile<'a> {
    objective: &'a Objective,
    /// The normals of the planes at angles of zero and of π/2.
    normals: [Vector; 2],
    middle: f64,
    scale: f64,
    /// The last angle that is looked at.
    far: f64,
    direction: Vector,
    below: Matrix,
}

impl<'a> Profile<'a> {
    /// For the combination of the coefficients with these `weights`.
    pub fn new(objective: &'a Objective, equation: &Equation, weights: &Vector) -> Self {
        // The series' weights give the outcome one, and the regressors minus their coefficients.
        let whole = &equation.series * &objective.basis;
        let outcome = whole.row(0).transpose();
        let value = -whole.rows(1, weights.len()).tr_mul(weights);
        let middle = value.dot(&outcome) / outcome.norm_squared();
        let across = value - &outcome * middle;
        let (scale, normals) =
            (across.norm() / outcome.norm(), [across.normalize(), -outcome.normalize()]);
        let noise = normals[0].dot(&(&objective.noise * &normals[0])).clamp(1e-12, 1.0);
        let direction = equation.direction(weights);
        Self {
            far: FRAC_PI_2 - NEARLY_INFINITE * noise.sqrt(),
            below: objective.variance_along(&direction),
            objective,
            normals,
            middle,
            scale,
            direction,
        }
    }

    fn normal(&self, angle: f64) -> Vector {
        &self.normals[0] * angle.cos() + &self.normals[1] * angle.sin()
    }

    fn followed(&self, angle: f64, from: &Point) -> Point {
        self.objective.descend(&self.normal(angle), &from.x)
    }

    fn searched(&self, angle: f64, known: Point) -> Point {
        self.objective.least(&self.normal(angle), (&self.direction, &self.below), known)
    }

    /// The least at an angle, or else some point there that is accepted.
    fn judged(&self, angle: f64, from: &Point, critical: f64) -> Point {
        let point = self.followed(angle, from);
        if point.value <= critical { point } else { self.searched(angle, point) }
    }

    fn estimate(&self) -> Sample {
        let x = self.objective.centre.clone();
        let angle = (-self.normals[0].dot(&x) / self.normals[1].dot(&x)).atan();
        (angle.clamp(-self.far, self.far), Point { x, value: 0.0 })
    }

    /// The least statistic where the combination has this value.
    pub fn statistic(&self, value: f64) -> f64 {
        let angle = ((value - self.middle) / self.scale).atan().clamp(-self.far, self.far);
        self.searched(angle, self.followed(angle, &self.estimate().1)).value
    }

    /// Samples from the estimate to the far end on one `side`, in that order.
    fn walk(&self, side: f64, critical: f64, check: Checkpoint) -> Result<Vec<Sample>> {
        let mut samples = vec![self.estimate()];
        let start = side * samples[0].0;
        let steps = (1..STEPS).map(|i| start + PI * i as f64 / STEPS as f64);
        for angle in steps.take_while(|&angle| angle < self.far).chain([self.far]) {
            check()?;
            let point = self.judged(side * angle, &samples[samples.len() - 1].1, critical);
            samples.push((side * angle, point));
        }
        Ok(samples)
    }

    /// A sample on the other side of the critical value, if the turning point among three has one.
    fn hidden(&self, three: &[Sample], critical: f64) -> Result<Option<Sample>> {
        let (middle, from) = (three[1].1.value, &three[1].1);
        let sign = if middle <= critical { 1.0 } else { -1.0 };
        let [a, b, c] = [0, 1, 2].map(|i| (three[i].0, sign * three[i].1.value));
        if a.1 > b.1 || c.1 > b.1 || middle * NEAR < critical || middle > NEAR * critical {
            return Ok(None);
        }
        let height = |angle: f64| Ok(sign * self.followed(angle, from).value.min(1e100));
        let angle = maximise(height, [a, b, c], 1e-4)?.0;
        let point = self.judged(angle, from, critical);
        Ok(((point.value <= critical) != (middle <= critical)).then_some((angle, point)))
    }

    /// The end between a sample that is accepted and one that is not.
    fn end(
        &self,
        inside: &Sample,
        outside: &Sample,
        critical: f64,
        check: Checkpoint,
    ) -> Result<f64> {
        let margin = |point: &Point| point.value.min(1e100).sqrt() - critical.sqrt();
        let mut inside = inside.clone();
        for _ in 0..MAX_BRANCHES {
            let (first, last) = ((inside.0, margin(&inside.1)), (outside.0, margin(&outside.1)));
            let at = |angle: f64| {
                let point = check().map(|()| self.followed(angle, &inside.1))?;
                let own = margin(&point);
                if own <= 0.0 {
                    inside = (angle, point);
                }
                Ok(own)
            };
            let angle = try_root(at, first, last, 1e-7 * (FRAC_PI_2 - self.far))?;
            inside = (angle, self.searched(angle, self.followed(angle, &inside.1)));
            if inside.1.value > critical * (1.0 - 1e-6) {
                return Ok(angle);
            }
        }
        // A set that is too long keeps its level.
        Ok(outside.0)
    }

    /// The values at which the least statistic is at most `critical`.
    pub fn set(&self, critical: f64, check: Checkpoint) -> Result<Intervals> {
        if critical == f64::INFINITY {
            return Ok(Intervals::whole());
        }
        let mut samples = self.walk(-1.0, critical, check)?;
        samples.reverse();
        samples.extend(self.walk(1.0, critical, check)?.into_iter().skip(1));
        let turns = samples.windows(3).map(|three| self.hidden(three, critical));
        let turns = turns.collect::<Result<Vec<_>>>()?;
        samples.extend(turns.into_iter().flatten());
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));

        let accepted = |sample: &Sample| sample.1.value <= critical;
        let mut ends = Vec::from_iter(accepted(&samples[0]).then_some(-FRAC_PI_2));
        for pair in samples.windows(2).filter(|pair| accepted(&pair[0]) != accepted(&pair[1])) {
            let inner = usize::from(accepted(&pair[1]));
            ends.push(self.end(&pair[inner], &pair[1 - inner], critical, check)?);
        }
        ends.push(FRAC_PI_2);
        let arcs = ends.chunks_exact(2).map(|pair| (pair[0], pair[1]));
        Ok(Intervals::from_angles(arcs).affine(self.middle, self.scale))
    }
}
