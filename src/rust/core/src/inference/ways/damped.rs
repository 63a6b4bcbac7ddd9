//! An AR test whose statistic is multiplied by `1 - damping c`, where `c` is the critical value of
//! chi-square with one degree of freedom. So the statistic depends on the level.

use super::Test;
use super::way::{Point, TIE, Way};
use crate::Result;
use crate::distributions::{chi_square, chi_square_critical};

/// Beyond this critical value the level underflows.
const MOST_CRITICAL: f64 = 1400.0;
const HALVINGS: usize = 56;

impl Way {
    /// The same test, damped.
    pub fn damped(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// The undamped test that decides alike at this level; none if nothing is left to reject by.
    pub(super) fn at_level(&self, alpha: f64) -> Result<Option<Self>> {
        let left = 1.0 - self.damping * chi_square_critical(alpha, 1.0);
        if left <= 0.0 {
            return Ok(None);
        }
        let mut form = self.form().clone();
        form.projected *= left.sqrt();
        form.robust.iter_mut().for_each(|moments| moments.mean *= left.sqrt());
        Self::new(form, || Ok(self.law.clone())).map(Some)
    }

    /// The least level that rejects.
    pub(super) fn damped_p_value(&self, point: &Point) -> f64 {
        let mut laws = self.null_statistics(Test::Ar, point, self.draws());
        laws.iter_mut().for_each(|null| null.sort_unstable_by(f64::total_cmp));
        let tail = |critical: f64| {
            let statistic = point.statistic * (1.0 - self.damping * critical);
            let of_draws = |null: &Vec<f64>| {
                let below = null.partition_point(|&x| x < statistic * (1.0 - TIE));
                self.p_value(null.len() - below, null.len())
            };
            laws.iter().map(of_draws).fold(self.usual_p_value(Test::Ar, statistic, 0.0), f64::max)
        };
        let (mut low, mut high) = (0.0, self.damping.recip().min(MOST_CRITICAL));
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            if tail(middle) <= chi_square(middle, 1.0).upper { low = middle } else { high = middle }
        }
        chi_square(low, 1.0).upper
    }
}
