//! What a statistic is referred to, and how draws give a p-value.

use super::Test;
use super::calibrated::Calibrated;
use super::flips::Flips;
use crate::distributions::fisher_critical;
use crate::numeric::order::nth_largest;

#[derive(Clone)]
pub(super) enum Law {
    Flips(Flips),
    Calibrated(Calibrated),
    /// The usual laws, with these denominator degrees of freedom for AR.
    Known(f64),
}

impl Law {
    pub fn draws(&self) -> usize {
        match self {
            Self::Flips(flips) => flips.count,
            Self::Calibrated(calibrated) => calibrated.count,
            Self::Known(_) => 0,
        }
    }

    /// Whether the draws are all the patterns of signs.
    pub fn is_enumerated(&self) -> bool {
        matches!(self, Self::Flips(Flips { enumerated: true, .. }))
    }

    /// The p-value when so many of the first `among` draws reach the statistic. The sample counts
    /// as a draw, which among all patterns it already is.
    pub fn p_value(&self, reaching: usize, among: usize) -> f64 {
        if self.is_enumerated() {
            reaching.max(1) as f64 / among as f64
        } else {
            (reaching + 1) as f64 / (among + 1) as f64
        }
    }

    /// The fewest that must reach it for a p-value of at least `alpha`.
    pub fn needed(&self, alpha: f64, among: usize) -> usize {
        let guess = ((alpha * among as f64) as usize).saturating_sub(2);
        let enough = |&reaching: &usize| self.p_value(reaching, among) >= alpha * (1.0 - 1e-12);
        (0..=0).chain(guess..=among).find(enough).unwrap_or(among)
    }

    pub fn quantile(&self, null: &mut [f64], alpha: f64) -> f64 {
        match self.needed(alpha, null.len()) {
            0 => f64::INFINITY,
            needed => nth_largest(null, needed),
        }
    }

    /// The draws of AR in each law, where they are the same for every hypothesis.
    pub fn fixed_draws(&self) -> Vec<Vec<f64>> {
        match self {
            Self::Calibrated(calibrated) => calibrated.statistics(Test::Ar, None, calibrated.count),
            _ => Vec::new(),
        }
    }

    /// AR's critical value for `k` instruments, if it is the same for every hypothesis.
    pub fn fixed_critical(&self, k: usize, alpha: f64) -> Option<f64> {
        match self {
            Self::Flips(_) => None,
            Self::Known(df) => Some(k as f64 * fisher_critical(alpha, k as f64, *df)),
            Self::Calibrated(_) => {
                let mut laws = self.fixed_draws();
                Some(laws.iter_mut().map(|null| self.quantile(null, alpha)).fold(0.0, f64::max))
            }
        }
    }
}
