//! An AR test whose statistic is multiplied by `1 - damping c`, where `c` is the critical value of
//! chi-square with one degree of freedom. So the statistic depends on the level.

use super::law::Law;
use super::way::{TIE, Way};
use crate::Result;
use crate::distributions::{chi_square, chi_square_critical, fisher};

/// Beyond this critical value the level underflows.
const MOST_CRITICAL: f64 = 1400.0;
const HALVINGS: usize = 56;

/// What the statistic is multiplied by at this level.
pub(super) fn undamped_share(damping: f64, alpha: f64) -> f64 {
    1.0 - damping * chi_square_critical(alpha, 1.0)
}

pub(super) fn sorted(mut laws: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    laws.iter_mut().for_each(|null| null.sort_unstable_by(f64::total_cmp));
    laws
}

impl Way {
    /// The same test, damped.
    pub fn damped(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// The undamped test that decides alike at this level; none if nothing is left to reject by.
    pub(super) fn at_level(&self, alpha: f64) -> Result<Option<Self>> {
        let left = undamped_share(self.damping, alpha);
        if left <= 0.0 {
            return Ok(None);
        }
        let mut form = self.form().clone();
        form.projected *= left.sqrt();
        form.robust.iter_mut().for_each(|moments| moments.mean *= left.sqrt());
        Self::new(form, || Ok(self.law.clone())).map(Some)
    }
}

impl Law {
    /// For one degree of freedom, the least level that rejects. `laws` are the [`sorted`] draws.
    pub fn damped_p_value(&self, laws: &[Vec<f64>], statistic: f64, damping: f64) -> f64 {
        let tail = |critical: f64| {
            let statistic = statistic * (1.0 - damping * critical);
            let of_draws = |null: &Vec<f64>| {
                let below = null.partition_point(|&x| x < statistic * (1.0 - TIE));
                self.p_value(null.len() - below, null.len())
            };
            let usual =
                if let Self::Known(df) = self { fisher(statistic, 1.0, *df).upper } else { 0.0 };
            laws.iter().map(of_draws).fold(usual, f64::max)
        };
        if damping == 0.0 {
            return tail(0.0);
        }
        let (mut low, mut high) = (0.0, damping.recip().min(MOST_CRITICAL));
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            if tail(middle) <= chi_square(middle, 1.0).upper { low = middle } else { high = middle }
        }
        chi_square(low, 1.0).upper
    }
}
