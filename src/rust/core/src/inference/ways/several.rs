//! One way's test of a combination of several average effects.
//!
//! The other coefficients are concentrated out, which leaves one degree of freedom. The law is that
//! of the one instrument which estimates the combination.

use super::Ways;
use super::calibrated::Calibrated;
use super::damped::{sorted, undamped_share};
use super::law::Law;
use crate::inference::average::Equation;
use crate::inference::concentrated::{Objective, Profile};
use crate::runtime::Checkpoint;
use crate::sets::Intervals;
use crate::units::calibration::Calibration;
use crate::{Matrix, Result, Runtime, Vector};

/// Where a combination's law comes from.
pub enum Reference {
    /// F, with these degrees of freedom.
    Known(f64),
    /// The units' shares, as [`Calibration::along`] takes them; and the draws with their seed.
    Calibrated(Box<Calibration>, Matrix, (usize, u64)),
}

pub struct Several {
    equation: Equation,
    objective: Objective,
    reference: Reference,
}

/// What is found for a combination: any set, and the statistic and p-value at each of some values.
pub struct Found {
    pub set: Intervals,
    pub tests: Vec<[f64; 2]>,
}

impl Several {
    /// With this `covariance` of the scores.
    pub fn new(equation: Equation, covariance: &Matrix, reference: Reference) -> Result<Self> {
        let objective = Objective::new(&equation, &equation.with_pairs(covariance))?;
        Ok(Self { equation, objective, reference })
    }

    fn combination(
        &self,
        weights: &Vector,
        alpha: Option<f64>,
        values: &[f64],
        check: Checkpoint,
    ) -> Result<Found> {
        let direction = self.equation.direction(weights);
        let law = match &self.reference {
            Reference::Known(df) => Law::Known(*df),
            Reference::Calibrated(calibration, rest, (draws, seed)) => {
                let own = calibration.along(&direction, rest);
                Law::Calibrated(Calibrated::new(&own, *draws, *seed, &Runtime::serial())?)
            }
        };
        let profile = Profile::new(&self.objective, &self.equation, weights);
        let damping = self.equation.damping(&direction);
        let set = alpha.map_or(Ok(Intervals::default()), |alpha| {
            let critical = law.fixed_critical(1, alpha).unwrap_or(f64::INFINITY);
            profile.set(critical / undamped_share(damping, alpha).max(0.0), check)
        })?;
        let draws = sorted(law.fixed_draws());
        let test = |&value: &f64| {
            let statistic = check().map(|()| profile.statistic(value).min(1e100))?;
            Ok([statistic, law.damped_p_value(&draws, statistic, damping)])
        };
        Ok(Found { set, tests: values.iter().map(test).collect::<Result<_>>()? })
    }
}

impl Ways<Several> {
    /// For each of the `weights` and its `values`: the union of the ways' sets if there is a level,
    /// and the tests with the largest p-values.
    pub fn combinations(
        &self,
        weights: &[Vector],
        alpha: Option<f64>,
        values: &[Vector],
        runtime: &Runtime,
    ) -> Result<Vec<Found>> {
        runtime.map(weights.len(), |i, check| {
            let each = self
                .map(|way, _| way.combination(&weights[i], alpha, values[i].as_slice(), check))?;
            let larger = |a: [f64; 2], b: [f64; 2]| if b[1] > a[1] { b } else { a };
            let test = |j: usize| each.iter().map(|way| way.tests[j]).fold([0.0, -1.0], larger);
            let tests = (0..values[i].len()).map(test).collect();
            Ok(Found { set: Intervals::union(each.into_iter().flat_map(|way| way.set.0)), tests })
        })
    }
}
