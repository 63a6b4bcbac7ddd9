//! Andrews's (2018) linear combination set for one coefficient, and its distortion cutoff.

mod law;
mod profile;

pub use law::{LEAST_DISTORTION, Law};

use super::ways::Way;
use crate::distributions::chi_square_critical;
use crate::model::estimate::two_stage;
use crate::model::reduced_form::{ReducedForm, weights};
use crate::numeric::order::sort_by_number;
use crate::numeric::roots::{maximise, try_root};
use crate::sets::Intervals;
use crate::{Result, Runtime};
use profile::{Profile, Reading};
use std::f64::consts::{FRAC_PI_2, PI};

const ANGLES: usize = 48;
/// At this weight every distortion is the level itself.
const MAX_WEIGHT: f64 = 1e6;

/// The test of one coefficient at one level.
pub struct Combination {
    profile: Profile,
    pub law: Law,
    alpha: f64,
    /// The 2SLS estimate, and its variance under the covariance of the moments there.
    wald: (f64, f64),
}

type Sampled = Vec<(f64, Reading)>;

impl Combination {
    /// For coefficient `tested` of an identified form. See [`Law::reaching`] for `reach`.
    pub fn new(form: &ReducedForm, tested: usize, alpha: f64, reach: f64) -> Result<Self> {
        let (profile, fit) = (Profile::new(form, tested)?, two_stage(form)?);
        let (b, influence) =
            (weights(fit.coefficients.as_slice()), form.first_stage() * fit.bread().column(tested));
        let wald = (
            fit.coefficients[tested],
            b.dot(&(form.moments().variance_along(&influence) * &b)).max(0.0),
        );
        Ok(Self {
            profile,
            law: Law { df: form.df, ..Law::new(form.instruments, alpha).reaching(reach, alpha) },
            alpha,
            wald,
        })
    }

    fn angle(&self, coefficient: f64) -> f64 {
        ((coefficient - self.profile.centre) / self.profile.scale).atan()
    }

    fn sample(
        &self,
        angles: &[f64],
        weight: f64,
        enough: f64,
        runtime: &Runtime,
    ) -> Result<Sampled> {
        runtime.map_part(angles.len(), |i| {
            Ok((angles[i], self.profile.least(angles[i], weight, enough)?))
        })
    }

    /// The extremes that may cross `critical` unseen: dips above it, and with `humps` those below.
    fn hidden(
        &self,
        samples: &Sampled,
        weight: f64,
        critical: f64,
        humps: bool,
        runtime: &Runtime,
    ) -> Result<Sampled> {
        let mut suspects = Vec::new();
        for three in samples.windows(3) {
            let middle = three[1].1.value(weight);
            let sign = if middle > critical { -1.0 } else { 1.0 };
            let [a, x, b] = [0, 1, 2].map(|i| (three[i].0, sign * three[i].1.value(weight)));
            let near = (middle - critical).abs() < 0.5 * critical + 2.0 * (x.1 - a.1.min(b.1));
            if x.1 > a.1 && x.1 >= b.1 && near && (humps || sign < 0.0) {
                suspects.push((sign, [a, x, b]));
            }
        }
        let angles = runtime.map_part(suspects.len(), |i| {
            let (sign, three) = suspects[i];
            let value =
                |angle| Ok(sign * self.profile.least(angle, weight, critical)?.value(weight));
            Ok(maximise(value, three, 1e-4)?.0)
        })?;
        self.sample(&angles, weight, critical, runtime)
    }

    /// The set, and its critical value. A `way` must be that of the form; if it draws, the critical
    /// value is the largest of its quantiles at the least points that it accepts or nearly does.
    pub fn set(&self, way: Option<&Way>, runtime: &Runtime) -> Result<(Intervals, f64)> {
        let (weight, mut critical) = (self.law.weight, self.law.critical(self.alpha));
        let step = PI / ANGLES as f64;
        let mut angles: Vec<f64> =
            (0..ANGLES + 3).map(|i| (i as f64 - 1.0) * step - FRAC_PI_2).collect();
        angles[ANGLES + 1] = FRAC_PI_2;
        let mut samples = self.sample(&angles, weight, 2.0 * critical, runtime)?;
        if let Some(way) = way.filter(|way| way.draws() > 0) {
            critical = self.drawn_critical(way, &samples, runtime)?;
        }
        if critical.is_infinite() {
            return Ok((Intervals::whole(), critical));
        }
        // Both ends are the same hypothesis, and must get the same verdict.
        samples[ANGLES + 1].1 = samples[1].1.clone();
        let hidden = self.hidden(&samples, weight, critical, true, runtime)?;
        let on_circle =
            |angle: f64| if angle.abs() > FRAC_PI_2 { angle - PI.copysign(angle) } else { angle };
        let all = samples[1..ANGLES + 2].iter().chain(&hidden);
        let mut margins: Vec<_> =
            all.map(|(angle, r)| (on_circle(*angle), r.value(weight) - critical)).collect();
        sort_by_number(&mut margins, |entry| entry.0);
        let arcs = runtime.map_part(margins.len() - 1, |i| {
            let (from, to) = (margins[i], margins[i + 1]);
            let margin =
                |angle| Ok(self.profile.least(angle, weight, critical)?.value(weight) - critical);
            Ok(match (from.1 <= 0.0, to.1 <= 0.0) {
                (true, true) => Some((from.0, to.0)),
                (true, false) => Some((from.0, try_root(margin, from, to, 1e-11)?)),
                (false, true) => Some((try_root(margin, from, to, 1e-11)?, to.0)),
                (false, false) => None,
            })
        })?;
        let pieces = Intervals::from_angles(arcs.into_iter().flatten());
        Ok((pieces.affine(self.profile.centre, self.profile.scale), critical))
    }

    fn drawn_critical(&self, way: &Way, samples: &Sampled, runtime: &Runtime) -> Result<f64> {
        let weight = self.law.weight;
        let quantile = |at: &Reading| {
            way.combination_critical(
                &self.profile.moments,
                &at.weights,
                &at.direction,
                weight,
                self.alpha,
            )
        };
        let value = |i: usize| samples[i].1.value(weight);
        let best = (0..samples.len()).min_by(|&i, &j| value(i).total_cmp(&value(j))).unwrap_or(0);
        let first = quantile(&samples[best].1)?;
        let near = |i: &usize| {
            (i - 1..=i + 1).any(|j| value(j) <= 1.3 * first) && value(*i) >= 0.5 * first
        };
        let near: Vec<usize> = (1..=ANGLES).filter(near).collect();
        Ok(runtime
            .map_part(near.len(), |i| quantile(&samples[near[i]].1))?
            .into_iter()
            .fold(first, f64::max))
    }

    /// The p-value of each coefficient, on a scale where `critical` has the level's.
    pub fn p_values(
        &self,
        coefficients: &[f64],
        critical: f64,
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        let (weight, rescale) = (self.law.weight, self.law.critical(self.alpha) / critical);
        runtime.map_part(coefficients.len(), |i| {
            let least = self.profile.least(self.angle(coefficients[i]), weight, f64::INFINITY)?;
            Ok(self.law.tail(least.value(weight) * rescale))
        })
    }

    /// The least distortion at which the preliminary set lies inside the Wald interval. The weight
    /// is raised until no point outside has `K + a AR` below the chi-square critical value.
    pub fn distortion(&self, runtime: &Runtime) -> Result<f64> {
        let (usual, (estimate, variance)) = (chi_square_critical(self.alpha, 1.0), self.wald);
        let [lower, upper] = [-1.0, 1.0].map(|side| estimate + side * (usual * variance).sqrt());
        let (start, end) = (self.angle(upper), self.angle(lower) + PI);
        let steps = ((end - start) / PI * ANGLES as f64).ceil().max(4.0) as usize;
        let outside: Vec<f64> =
            (0..=steps).map(|i| start + (end - start) * i as f64 / steps as f64).collect();
        let (mut weight, mut suspects) = (self.law.weight, vec![start, end]);
        let mut everywhere = false;
        for _ in 0..100 {
            let mut samples =
                self.sample(if everywhere { &outside } else { &suspects }, weight, usual, runtime)?;
            if everywhere {
                samples.extend(self.hidden(
                    &samples,
                    weight,
                    usual * (1.0 - 1e-3),
                    false,
                    runtime,
                )?);
            }
            let ratios = samples.iter().map(|(angle, at)| ((usual - at.k()) / at.ar(), *angle));
            let (ratio, angle) = ratios.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, start));
            let raised = ratio > weight * (1.0 + 1e-6) && weight < MAX_WEIGHT;
            if raised {
                (weight, suspects) = (ratio.min(MAX_WEIGHT), vec![angle]);
            } else if everywhere {
                break;
            }
            everywhere = !raised;
        }
        if weight == self.law.weight {
            return Ok(LEAST_DISTORTION);
        }
        Ok((Law { weight, ..self.law }.tail(usual) - self.alpha).max(LEAST_DISTORTION))
    }
}
