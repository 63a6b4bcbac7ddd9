//! Sets for one coefficient when the instruments have direct effects on the outcome.

use super::bounded::least_wald;
use crate::inference::ar;
use crate::inference::circle::{Circle, frame};
use crate::inference::inverter::Inverter;
use crate::model::reduced_form::{ReducedForm, weights};
use crate::numeric::linalg::congruence;
use crate::numeric::roots::{maximise, try_decreasing_root};
use crate::numeric::triangular::invert_upper;
use crate::sets::Intervals;
use crate::{Matrix, Result, Runtime, Vector};
use std::f64::consts::FRAC_PI_2;

/// The points of an arc, besides AR's turning points, at which a gap is looked for.
const PROBES: usize = 32;
const MAX_PROOFS: usize = 5000;

/// A reduced form, with what turns direct effects into shifts of its outcome's coefficients.
pub struct Exclusion<'a> {
    pub form: &'a ReducedForm,
    /// The instruments' own triangular factor.
    pub triangle: &'a Matrix,
}

impl Exclusion<'_> {
    /// The form once direct effects with this `mean` and `variance` are allowed for.
    pub fn allowing(&self, mean: &Vector, variance: Option<&Matrix>) -> Inverter {
        let spread = variance.map(|variance| congruence(variance, &self.triangle.transpose()));
        let moments = self.form.moments().with_direct(&(self.triangle * mean), spread.as_ref());
        let projected = moments.mean.clone();
        Inverter::new(ReducedForm { projected, robust: Some(moments), ..self.form.clone() })
    }

    /// The instruments' coefficients in the outcome's reduced form.
    pub fn coefficients(&self) -> Vector {
        invert_upper(self.triangle) * self.form.projected.column(0)
    }

    /// The union of the AR sets over all direct effects from `lower` to `upper`.
    pub fn union(
        &self,
        (lower, upper): (&Vector, &Vector),
        critical: f64,
        runtime: &Runtime,
    ) -> Result<Intervals> {
        let at = |effects: &Vector| ar::set(&self.allowing(effects, None), critical, runtime);
        if critical.is_infinite() {
            return Ok(Intervals::whole());
        } else if lower == upper {
            return at(lower);
        } else if lower.len() == 1 {
            let (sums, unit) = (&self.form.projected, self.triangle[0]);
            let [a, b] = [lower, upper].map(|effect| (sums[0] - unit * effect[0]) / sums[1]);
            let between = Some((a.min(b), a.max(b))).filter(|(a, b)| a <= b && !(b - a).is_nan());
            return Ok(Intervals::union(
                at(lower)?.0.into_iter().chain(at(upper)?.0).chain(between),
            ));
        }
        let centred = self.allowing(&((lower + upper) / 2.0), None);
        let (circle, to_own) = (centred.circle()?, invert_upper(self.triangle).transpose());
        let search = Search { circle, to_own, radius: (upper - lower) / 2.0, critical };
        Ok(circle.intervals(search.arcs(runtime)?))
    }

    /// The least `t` at which direct effects within `t` times `scale` of zero admit `beta`.
    pub fn breakdown(&self, beta: f64, scale: &Vector, critical: f64) -> Result<f64> {
        let (moments, b) = (self.form.moments(), weights(&[beta]));
        let to_own = invert_upper(self.triangle).transpose();
        let (g, covariance) =
            (to_own.tr_mul(&(&moments.mean * &b)), congruence(&moments.block(&b, &b), &to_own));
        let excess =
            |t: f64| Ok(least_wald(&g, &covariance, &(scale * t))?.0.sqrt() - critical.sqrt());
        let reach = |j: usize| (g[j].abs() + covariance[(j, j)].sqrt()) / scale[j];
        let far = (0..g.len()).filter(|&j| scale[j] > 0.0).map(reach).fold(0.0, f64::max);
        if excess(0.0)? <= 0.0 {
            Ok(0.0)
        } else if excess(1e6 * far)? > 0.0 {
            Ok(f64::INFINITY)
        } else {
            try_decreasing_root(excess, 0.5 * far, 1e-14)
        }
    }
}

/// A few units in the last place of an angle.
fn rounding(angle: f64) -> f64 {
    (4.0 * f64::EPSILON * angle.abs()).max(1e-15)
}

/// The circle less the arcs on which no direct effects pass.
///
/// Where the least AR rejects, one combination of the moments does so for every direct effect. Its
/// statistic is a ratio of quadratics, so the arc that it rejects is known exactly, and the next
/// proof starts from that arc's end. No value is left out without such a proof.
struct Search<'a> {
    circle: &'a Circle,
    to_own: Matrix,
    radius: Vector,
    critical: f64,
}

impl Search<'_> {
    fn least(&self, angle: f64) -> Result<(f64, Vector)> {
        let (moments, b) = (&self.circle.moments, frame(angle).0);
        let g = self.to_own.tr_mul(&(&moments.mean * &b));
        let covariance = congruence(&moments.block(&b, &b), &self.to_own);
        least_wald(&g, &covariance, &(&self.radius * (self.circle.outcome_weight * b[0])))
    }

    /// From a rejected angle towards `limit`, the first that cannot be proved rejected.
    fn edge(&self, mut angle: f64, limit: f64) -> Result<f64> {
        let (moments, sign) = (&self.circle.moments, (limit - angle).signum());
        for _ in 0..MAX_PROOFS {
            let (value, dual) = self.least(angle)?;
            if value <= self.critical {
                break;
            }
            let (along, (b, turn)) = (&self.to_own * &dual, frame(angle));
            let mut excess = moments.mean.tr_mul(&along);
            excess[0] -= self.circle.outcome_weight * dual.abs().dot(&self.radius);
            // At `b + t turn` the combination rejects while `a t² + 2 h t + c` stays positive.
            let (variance, turn) = (moments.variance_along(&along) * self.critical, turn * sign);
            let form =
                |x: &Vector, y: &Vector| excess.dot(x) * excess.dot(y) - x.dot(&(&variance * y));
            let (a, h, c) = (form(&turn, &turn), form(&b, &turn), form(&b, &b).max(0.0));
            let step = c.atan2((h * h - a * c).max(0.0).sqrt() - h);
            if step >= (limit - angle).abs() {
                return Ok(limit);
            } else if angle + sign * step == angle {
                break;
            }
            angle += sign * step;
        }
        Ok(angle)
    }

    /// An angle within an arc that is clearly rejected, if one is found.
    fn gap(&self, (start, end): (f64, f64), landmarks: &[f64]) -> Result<Option<f64>> {
        // An end is where the proofs stopped, and with wide bounds the next angle is far from it.
        let (start, end) = (start + rounding(start), end - rounding(end));
        let even = (0..=PROBES).map(|i| start + (end - start) * i as f64 / PROBES as f64);
        let mut angles: Vec<f64> = even.map(|angle| angle.min(end)).collect();
        angles.extend(landmarks.iter().filter(|&&angle| start < angle && angle < end));
        angles.sort_by(f64::total_cmp);
        angles.dedup_by(|a, b| *a - *b < 1e-9 * (end - start));
        let value = |angle: f64| self.least(angle).map(|found| found.0);
        let (bar, mut samples) = (self.critical * (1.0 + 1e-7), Vec::new());
        for angle in angles {
            let mut top = (angle, value(angle)?);
            samples.push(top);
            if let [.., a, x, b] = samples[..]
                && x.1 > a.1.max(b.1)
            {
                top = maximise(value, [a, x, b], 1e-6 * (b.0 - a.0))?;
            }
            if top.1 > bar {
                return Ok(Some(top.0));
            }
        }
        Ok(None)
    }

    fn arcs(&self, runtime: &Runtime) -> Result<Vec<(f64, f64)>> {
        let landmarks = self.circle.landmarks(None, runtime)?;
        let (mut open, mut accepted) = (vec![(-FRAC_PI_2, FRAC_PI_2)], Vec::new());
        while let Some((start, end)) = open.pop() {
            runtime.check(f64::NAN)?;
            match self.gap((start, end), &landmarks)? {
                None => accepted.push((start, end)),
                Some(angle) => {
                    let sides = [(start, self.edge(angle, start)?), (self.edge(angle, end)?, end)];
                    let resolved = |&(low, high): &(f64, f64)| {
                        high - low > 4.0 * rounding(low).max(rounding(high))
                    };
                    open.extend(sides.into_iter().filter(resolved));
                }
            }
        }
        Ok(accepted)
    }
}
