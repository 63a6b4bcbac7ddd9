//! Sets for one coefficient under any covariance.
//!
//! The coefficient lives on a circle, with infinity as one point. There AR and the two parts of K
//! are smooth even where a set is narrow, so interpolants of them are exact to rounding. Every
//! turning point of a test's margin is read from the interpolants; between two the margin is
//! monotone, so each end of the set is bracketed, and is then solved for on the test itself.

use super::clr::{self, ClrLaw};
use super::moments::Moments;
use crate::numeric::chebyshev::{Interpolant, Observation};
use crate::numeric::quadrature::breakpoints;
use crate::sets::{Intervals, edge::accepted_stretches};
use crate::{Error, Matrix, Result, Runtime, Vector};
use std::f64::consts::{FRAC_PI_2, PI};

/// With fewer instruments, a thread takes longer to start than its share of the work.
const THREADED_FROM: usize = 40;

/// The coefficient is `centre + scale tan(angle)`.
pub struct Circle {
    /// In coordinates where the trace of the covariance is the same at every angle.
    pub moments: Moments,
    centre: f64,
    scale: f64,
}

/// The weights at an angle, and the direction in which they turn.
pub fn frame(angle: f64) -> (Vector, Vector) {
    let (sine, cosine) = angle.sin_cos();
    (Vector::from_column_slice(&[cosine, sine]), Vector::from_column_slice(&[-sine, cosine]))
}

/// The trace of the covariance at a coefficient `β` is `left + variance (β - centre)²`.
struct Spread {
    centre: f64,
    left: f64,
    variance: f64,
}

impl Spread {
    fn new(moments: &Moments) -> Result<Self> {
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
        Ok(Self { moments, centre, scale })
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

    /// The set where `margin(AR, K)` is at most zero. `smooth` is a function of the three parts
    /// with the same sign and no division; AR needs none, as it turns where the score is zero.
    fn set(
        &self,
        smooth: Option<&dyn Fn([f64; 3]) -> [f64; 2]>,
        margin: impl Fn(f64, f64) -> f64,
        runtime: &Runtime,
    ) -> Result<Intervals> {
        let exact = |angle: f64| runtime.check(f64::NAN).and_then(|()| self.parts(angle));
        let at_nodes = |angles: &[f64]| {
            if self.moments.mean.nrows() < THREADED_FROM {
                return angles.iter().map(|&angle| exact(angle)).collect();
            }
            runtime.map_part(angles.len(), |i| self.parts(angles[i]))
        };
        let quarters = [-1.0, -0.5, 0.0, 0.5, 1.0].map(|x| x * FRAC_PI_2);
        let parts = Interpolant::fit_in_batches(at_nodes, &quarters, 1e-11)?;
        let mut points = parts.roots(1);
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
        let at = |angle: f64| {
            // Both ends are the same hypothesis, and must get the same verdict.
            let [ar, score, information] =
                exact(if angle == FRAC_PI_2 { -angle } else { angle })?.values;
            Ok(margin(ar, if information > 0.0 { score * score / information } else { ar }))
        };
        let arcs = accepted_stretches(at, &breakpoints(-FRAC_PI_2, FRAC_PI_2, points), 1e-17)?;
        let place = |angle: f64| {
            if 2.0 * angle.abs() == PI {
                angle * f64::INFINITY
            } else {
                self.centre + self.scale * angle.tan()
            }
        };
        Ok(Intervals::union(arcs.into_iter().map(|(start, end)| (place(start), place(end)))))
    }
}

/// The set where AR, on the chi-square scale, is at most `critical`. With one instrument it is a
/// quadratic's, even if the variance vanishes at some value, as a repaired two-way one does.
pub fn ar_set(moments: &Moments, critical: f64, runtime: &Runtime) -> Result<Intervals> {
    if moments.mean.nrows() > 1 {
        return Circle::new(moments)?.set(None, |ar, _| ar.sqrt() - critical.sqrt(), runtime);
    }
    let Spread { centre, left, variance } = Spread::new(moments)?;
    let slope = moments.mean[1];
    let gap = moments.mean[0] - centre * slope;
    let (a, c) = (slope * slope - critical * variance, gap * gap - critical * left);
    Ok(Intervals::quadratic(a, -2.0 * slope * gap, c).affine(centre, 1.0))
}

/// The set where K is at most `critical`.
pub fn k_set(moments: &Moments, critical: f64, runtime: &Runtime) -> Result<Intervals> {
    if moments.mean.nrows() == 1 {
        return ar_set(moments, critical, runtime);
    }
    let smooth = |[_, score, information]: [f64; 3]| [score * score, critical * information];
    Circle::new(moments)?.set(Some(&smooth), |_, k| k.sqrt() - critical.sqrt(), runtime)
}

/// The set where CLR's p-value is at least `alpha`. CLR is at most `c` exactly when
/// `K r <= c (c + r - AR)`.
pub fn clr_set(moments: &Moments, alpha: f64, runtime: &Runtime) -> Result<Intervals> {
    let law = ClrLaw { instruments: moments.mean.nrows(), regressors: 1 };
    if law.instruments == 1 {
        return ar_set(moments, law.critical(0.0, alpha), runtime);
    }
    let circle = Circle::new(moments)?;
    let (total, table) = (circle.moments.total()?, law.tabulate(alpha)?);
    let smooth = |[ar, score, information]: [f64; 3]| {
        let rank = (total - ar).max(0.0);
        let c = table.at(rank);
        [score * score * (rank + 1e-12 * total), information * c * (c + rank - ar)]
    };
    let margin = |ar: f64, k: f64| {
        let rank = (total - ar).max(0.0);
        (alpha / law.p_value(clr::statistic(ar, k, rank), rank).max(1e-300)).ln()
    };
    circle.set(Some(&smooth), margin, runtime)
}
