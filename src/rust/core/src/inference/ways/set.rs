//! One way's sets for one coefficient.
//!
//! With one instrument each flip reaches the statistic on an arc of the circle, so the p-value is a
//! known step function. With more, the statistic's turning points bracket the ends, which are
//! solved for against the draws' quantile; that moves slowly and continuously.

use super::Test;
use super::flips::Flips;
use super::law::Law;
use super::steps::steps;
use super::way::Way;
use crate::distributions::chi_square_critical;
use crate::inference::circle::{Circle, frame};
use crate::inference::{ar, clr, k};
use crate::numeric::order::sort_by_number;
use crate::numeric::quadrature::breakpoints;
use crate::numeric::roots::try_root;
use crate::sets::Intervals;
use crate::{Result, Runtime};
use std::f64::consts::{FRAC_PI_2, PI};

/// Even steps round the circle, at which the quantile is looked at whatever the statistic does.
const STEPS: usize = 48;

/// An arc on which the test gives one answer, with the p-value there that is furthest from alpha.
#[derive(Clone, Copy)]
struct Stretch {
    start: f64,
    end: f64,
    accepted: bool,
    extreme: f64,
}

#[derive(Default)]
struct Stretches(Vec<Stretch>);

impl Stretches {
    fn extend_to(&mut self, end: f64, accepted: bool, p_value: f64) {
        match self.0.last_mut() {
            Some(last) if last.accepted == accepted => {
                let further = if accepted { f64::max } else { f64::min };
                (last.end, last.extreme) = (end, further(last.extreme, p_value));
            }
            last => {
                let start = last.map_or(-FRAC_PI_2, |last| last.end);
                self.0.push(Stretch { start, end, accepted, extreme: p_value });
            }
        }
    }

    /// Reverses each bounded stretch that is `doubtful`.
    fn reversing(&self, doubtful: impl Fn(&Stretch) -> bool) -> Self {
        let mut result = Self::default();
        for (i, stretch) in self.0.iter().enumerate() {
            let reversed = i > 0 && i + 1 < self.0.len() && doubtful(stretch);
            result.extend_to(stretch.end, stretch.accepted != reversed, stretch.extreme);
        }
        result
    }

    /// Fills the gaps, and then drops the pieces, that are within `noise` of `alpha` throughout.
    /// The best piece stays, and so does the verdict at infinity.
    fn without_slivers(&self, alpha: f64, noise: f64) -> Self {
        let best = self.0.iter().map(|stretch| stretch.extreme).fold(0.0, f64::max);
        self.reversing(|gap| !gap.accepted && gap.extreme >= alpha - noise)
            .reversing(|piece| piece.accepted && piece.extreme < best.min(alpha + noise))
    }
}

impl Way {
    /// For one regressor, the set where the p-value is at least `alpha`.
    pub fn set(&self, test: Test, alpha: f64, runtime: &Runtime) -> Result<Intervals> {
        if self.damping > 0.0 {
            let set = |way: Self| way.set(test, alpha, runtime);
            return self.at_level(alpha)?.map_or(Ok(Intervals::whole()), set);
        }
        let (test, inverter) = (self.simplest(test), &self.inverter);
        match (test == Test::Ar).then(|| self.fixed_critical(alpha)).flatten() {
            Some(f64::INFINITY) => return Ok(Intervals::whole()),
            Some(critical) => return ar::set(inverter, critical, runtime),
            None => {}
        }
        let circle = inverter.circle()?;
        let stretches = match &self.law {
            Law::Known(_) if test == Test::Clr => return clr::set(inverter, alpha, runtime),
            Law::Known(_) => return k::set(inverter, chi_square_critical(alpha, 1.0), runtime),
            Law::Flips(flips) if self.form().instruments == 1 => self.steps(circle, flips, alpha),
            _ => self.brackets(circle, test, alpha, runtime)?,
        };
        let kept = stretches.without_slivers(alpha, self.noise(alpha)).0.into_iter();
        Ok(circle.intervals(kept.filter(|s| s.accepted).map(|s| (s.start, s.end))))
    }

    /// How far from `alpha` a p-value can be by the luck of the draws.
    fn noise(&self, alpha: f64) -> f64 {
        (2.0 * (alpha * (1.0 - alpha) / self.draws() as f64).sqrt()).min(0.25 * alpha)
    }

    /// For one regressor, the p-value of the overidentifying restrictions: AR's largest, which is
    /// at least that of the true coefficient however weak the instruments are. It is sought at AR's
    /// turning points near its least value.
    pub fn agreement(&self, runtime: &Runtime) -> Result<f64> {
        let circle = self.inverter.circle()?;
        let at = |angle: f64| self.point(Test::Ar, &circle.moments, &frame(angle).0);
        let mut points =
            circle.landmarks(None, runtime)?.into_iter().map(at).collect::<Result<Vec<_>>>()?;
        sort_by_number(&mut points, |point| point.statistic);
        let least = points.first().map_or(0.0, |point| point.statistic);
        let near = points.iter().take(3).filter(|point| point.statistic <= 1.2 * least);
        Ok(near
            .map(|point| self.verdict_among(Test::Ar, point, 0.0, self.draws()).p_value)
            .fold(0.0, f64::max))
    }

    fn steps(&self, circle: &Circle, flips: &Flips, alpha: f64) -> Stretches {
        let (needed, mut stretches) = (self.law.needed(alpha, flips.count), Stretches::default());
        // Beyond the noise, nothing depends on how far a p-value is from `alpha`.
        let noise = (self.noise(alpha) * flips.count as f64) as usize + 3;
        let near = needed.saturating_sub(noise)..=needed + noise;
        for (tangent, reaching) in steps(circle, flips, near) {
            stretches.extend_to(
                tangent,
                reaching >= needed,
                self.law.p_value(reaching, flips.count),
            );
        }
        let mut start = -FRAC_PI_2;
        for stretch in &mut stretches.0 {
            (stretch.start, stretch.end) = (start, stretch.end.atan());
            start = stretch.end;
        }
        stretches
    }

    fn brackets(
        &self,
        circle: &Circle,
        test: Test,
        alpha: f64,
        runtime: &Runtime,
    ) -> Result<Stretches> {
        // K's turning points hardly depend on the critical value that they are sought at.
        let smooth = |[_, score, information]: [f64; 3]| [score * score, 4.0 * information];
        let mut angles = circle.landmarks((test != Test::Ar).then_some(&smooth), runtime)?;
        angles.extend((1..STEPS).map(|i| PI * i as f64 / STEPS as f64 - FRAC_PI_2));
        let angles = breakpoints(-FRAC_PI_2, FRAC_PI_2, angles);
        let at = |angle: f64| {
            // Both ends are the same hypothesis, and must get the same verdict.
            let b = frame(if angle == FRAC_PI_2 { -angle } else { angle }).0;
            Ok(self.verdict(test, &self.point(test, &circle.moments, &b)?, alpha))
        };
        let verdicts = runtime.map_part(angles.len(), |i| at(angles[i]))?;
        let sample = |i: usize| (angles[i], verdicts[i].margin());
        let accepted = |i: usize| sample(i).1 <= 0.0;
        let crossings: Vec<usize> =
            (1..angles.len()).filter(|&i| accepted(i) != accepted(i - 1)).collect();
        let edges = runtime.map_checked(crossings.len(), |j, check| {
            let (before, after) = (sample(crossings[j] - 1), sample(crossings[j]));
            let margin = |x| check().and_then(|()| at(x)).map(|v| v.margin());
            try_root(margin, before, after, 1e-9 * (after.0 - before.0))
        })?;
        let mut stretches = Stretches::default();
        for (i, verdict) in verdicts.iter().enumerate() {
            let end = crossings.binary_search(&(i + 1)).map_or(angles[i], |j| edges[j]);
            stretches.extend_to(end, accepted(i), verdict.p_value);
        }
        // A gap is filled only if a closer look also finds it within the noise.
        let last = stretches.0.len() - 1;
        for gap in stretches.0[..last].iter_mut().skip(1).filter(|stretch| !stretch.accepted) {
            for i in 1..STEPS {
                if gap.extreme < alpha - self.noise(alpha) {
                    break;
                }
                runtime.check(f64::NAN)?;
                let angle = gap.start + (gap.end - gap.start) * i as f64 / STEPS as f64;
                gap.extreme = gap.extreme.min(at(angle)?.p_value);
            }
        }
        Ok(stretches)
    }
}
