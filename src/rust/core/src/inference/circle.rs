//! Sets for one coefficient under any covariance.
//!
//! The coefficient lives on a circle, with infinity as one point. There AR and the two parts of K
//! are smooth even where a set is narrow, so interpolants of them are exact to rounding. Every
//! turning point of a test's margin is read from the interpolants; between two the margin is
//! monotone, so each end of the set is bracketed, and is then solved for on the test itself.

use crate::model::moments::Moments;
use crate::numeric::chebyshev::{Interpolant, Observation};
use crate::numeric::quadrature::breakpoints;
use crate::runtime::Checkpoint;
use crate::sets::{Intervals, edge::accepted_stretches};
use crate::{Error, Matrix, Result, Runtime, Vector};
use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

/// With fewer instruments, a thread takes longer to start than its share of the work.
const THREADED_FROM: usize = 6;

/// The coefficient is `centre + scale tan(angle)`.
pub struct Circle {
    /// In coordinates where the trace of the covariance is the same at every angle.
    pub moments: Moments,
    /// The outcome's weight at an angle, over its cosine.
    pub outcome_weight: f64,
    centre: f64,
    scale: f64,
    /// Of AR, the score and the information. Every test's set reads the same one.
    interpolant: OnceLock<Interpolant<3>>,
    /// Where AR turns, which is where that score is zero.
    turns: OnceLock<Vec<f64>>,
}

/// The weights at an angle, and the direction in which they turn.
pub fn frame(angle: f64) -> (Vector, Vector) {
    let (sine, cosine) = angle.sin_cos();
    (Vector::from_column_slice(&[cosine, sine]), Vector::from_column_slice(&[-sine, cosine]))
}

/// The trace of the covariance at a coefficient `β` is `left + variance (β - centre)²`.
pub(super) struct Spread {
    pub centre: f64,
    pub left: f64,
    pub variance: f64,
}

impl Spread {
    pub fn new(moments: &Moments) -> Result<Self> {
        let traces = moments.trace_form();
        let (centre, variance) = (traces[(0, 1)] / traces[(1, 1)], traces[(1, 1)]);
        let centred = Matrix::from_column_slice(2, 1, &[1.0, -centre]);
        let left = moments.in_basis(&centred).trace_form()[(0, 0)].max(0.0);
        if variance > 0.0 {
            Ok(Self { centre, left, variance })
        } else {
            Err(Error::SingularCovariance)
        }
    }
}

impl Circle {
    /// For moments of an outcome and one regressor.
    pub fn new(moments: &Moments) -> Result<Self> {
        let Spread { centre, left, variance } = Spread::new(moments)?;
        if left == 0.0 {
            return Err(Error::SingularCovariance);
        }
        let scale = (left / variance).sqrt();
        let basis = Matrix::from_column_slice(2, 2, &[1.0, -centre, 0.0, -scale]) / left.sqrt();
        let moments = moments.in_basis(&basis);
        moments.check_regular()?;
        Ok(Self {
            moments,
            outcome_weight: basis[0],
            centre,
            scale,
            interpolant: OnceLock::new(),
            turns: OnceLock::new(),
        })
    }

    /// AR, the score and the information at an angle; K is the squared score over the information.
    fn parts(&self, angle: f64) -> Result<Observation<3>> {
        let (b, turn) = frame(angle);
        let at = self.moments.standardise(&b, &Matrix::from_column_slice(2, 1, turn.as_slice()))?;
        let values = [at.g.norm_squared(), at.g.dot(&at.jacobian), at.jacobian.norm_squared()];
        // With one cluster more than instruments the covariance is singular at some angles, and
        // rounding in the Jacobian grows at this rate towards them.
        let noise = 1e-12 * (values[0] + values[2]) * at.condition.powf(1.5);
        Ok(Observation { values, noise: [noise; 3] })
    }

    fn interpolant(&self, runtime: &Runtime) -> Result<&Interpolant<3>> {
        if let Some(known) = self.interpolant.get() {
            return Ok(known);
        }
        let quarter = |i: usize, check: Checkpoint| {
            let ends = [i, i + 1].map(|end| (end as f64 - 2.0) * 0.5 * FRAC_PI_2);
            Interpolant::fit(|angle| check().and_then(|()| self.parts(angle)), &ends, 1e-11)
        };
        let fitted = Interpolant::joined(match self.moments.mean.nrows() {
            ..THREADED_FROM => (0..4).map(|i| quarter(i, &|| Ok(()))).collect::<Result<_>>()?,
            _ => runtime.map(4, quarter)?,
        });
        Ok(self.interpolant.get_or_init(|| fitted))
    }

    /// Angles between which AR is monotone, and so is the difference of the two values of `smooth`.
    pub(crate) fn landmarks(
        &self,
        smooth: Option<&dyn Fn([f64; 3]) -> [f64; 2]>,
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let parts = self.interpolant(runtime)?;
        let mut points = self.turns.get_or_init(|| parts.roots(1)).clone();
        points.extend(parts.joints());
        if let Some(smooth) = smooth {
            let difference = |angle: f64| {
                let values = parts.at(angle);
                let [plus, minus] = smooth(values);
                // A part near zero carries the rounding of the larger ones.
                let [ceiling, _] =
                    smooth([values[0], 1e-5 * (values[0] + values[2].abs()), values[2]]);
                Ok(Observation::single(
                    plus - minus,
                    1e-8 * (plus.abs() + minus.abs()) + 1e-4 * ceiling.abs(),
                ))
            };
            let pieces = breakpoints(-FRAC_PI_2, FRAC_PI_2, points.iter().copied());
            let difference = Interpolant::fit(difference, &pieces, 0.0)?;
            points.extend(difference.turning_points(0));
        }
        Ok(points)
    }

    /// The set where `margin(AR, K)` is at most zero. `smooth` is a function of the three parts
    /// with the same sign and no division; AR needs none, as it turns where the score is zero.
    pub(super) fn set(
        &self,
        smooth: Option<&dyn Fn([f64; 3]) -> [f64; 2]>,
        margin: impl Fn(f64, f64) -> f64,
        runtime: &Runtime,
    ) -> Result<Intervals> {
        let exact = |angle: f64| runtime.check(f64::NAN).and_then(|()| self.parts(angle));
        let points = self.landmarks(smooth, runtime)?;
        let at = |angle: f64| {
            // Both ends are the same hypothesis, and must get the same verdict.
            let [ar, score, information] =
                exact(if angle == FRAC_PI_2 { -angle } else { angle })?.values;
            Ok(margin(ar, if information > 0.0 { score * score / information } else { ar }))
        };
        let arcs = accepted_stretches(at, &breakpoints(-FRAC_PI_2, FRAC_PI_2, points), 1e-17)?;
        Ok(self.intervals(arcs))
    }

    /// The coefficients on these arcs.
    pub(crate) fn intervals(&self, arcs: impl IntoIterator<Item = (f64, f64)>) -> Intervals {
        Intervals::from_angles(arcs).affine(self.centre, self.scale)
    }
}
