//! The conditional law of the likelihood ratio statistic (Moreira 2003; Kleibergen 2007).

use crate::Result;
use crate::distributions::{chi_square, fisher, fisher_critical, poisson_mass, weighted_tail};
use crate::numeric::chebyshev::{Interpolant, Observation};
use crate::numeric::roots::{polish, root};

/// `(AR - r + √((AR + r)² - 4 (AR - K) r)) / 2`, arranged not to cancel when `r` is large.
#[inline(always)]
pub fn statistic(ar: f64, k: f64, rank: f64) -> f64 {
    let gap = ar - rank;
    let radical = (gap * gap + 4.0 * k * rank).sqrt();
    // One division on either side, so that many draws can be done at once.
    let sum = radical + gap.abs();
    (if gap >= 0.0 { sum } else { 2.0 * k * rank }) / (if gap >= 0.0 { 2.0 } else { sum })
}

/// The law given the rank statistic. With several regressors it is a stochastic upper bound.
#[derive(Clone, Copy)]
pub struct ClrLaw {
    pub instruments: usize,
    pub regressors: usize,
    /// Of the estimated covariance; infinite if that is taken as known.
    pub df: f64,
}

/// Critical values at one level, interpolated to nine digits.
pub struct CriticalTable {
    interpolant: Interpolant<1>,
    instruments: f64,
}

impl CriticalTable {
    /// The critical value given the rank statistic.
    pub fn at(&self, rank: f64) -> f64 {
        self.interpolant.at(rank / (rank + self.instruments))[0]
    }
}

impl ClrLaw {
    /// With the covariance taken as known.
    pub fn known(instruments: usize, regressors: usize) -> Self {
        Self { instruments, regressors, df: f64::INFINITY }
    }

    /// `P(CLR > x | rank)`. CLR exceeds `x` when `K / x + (AR - K) / (x + rank)` exceeds one.
    pub fn p_value(&self, x: f64, rank: f64) -> f64 {
        let (k, m) = (self.instruments as f64, self.regressors as f64);
        let inflation = self.inflation(rank);
        if k == m || x <= 0.0 || (rank == 0.0 && inflation == 1.0) {
            return fisher(x / k, k, self.df).upper;
        }
        weighted_tail((inflation / x, m), ((x + rank).recip(), k - m), self.df)
    }

    /// An estimated covariance leaves some of the moments in the Jacobian, which inflates K. The
    /// factor is Bekker and Kleibergen's where the rank statistic is all noise, and falls with the
    /// share of it that is.
    fn inflation(&self, rank: f64) -> f64 {
        let spare = (self.instruments - self.regressors) as f64;
        let noise = spare * (1.0 + self.instruments as f64 / self.df);
        1.0 + spare / self.df * (noise / rank).min(1.0)
    }

    /// The same to ten digits, for a search that needs hundreds.
    pub fn quick_p_value(&self, x: f64, rank: f64) -> f64 {
        self.summed(x, rank).unwrap_or_else(|| self.p_value(x, rank))
    }

    /// CLR exceeds `x` when a chi-square with `k + 2 J` degrees of freedom exceeds `x + rank`, for
    /// negative binomial `J` (Robbins and Pitman 1949). That sum is quick if it is short, but its
    /// error is absolute.
    fn summed(&self, x: f64, rank: f64) -> Option<f64> {
        let (half, size) = (0.5 * (x + rank), 0.5 * self.regressors as f64);
        if !(x > 0.0 && half <= 500.0 && self.df.is_infinite()) {
            return None;
        }
        let (mut shape, failure) = (0.5 * self.instruments as f64, rank / (x + rank));
        let (mut total, mut gain) =
            (chi_square(x + rank, 2.0 * shape).upper, poisson_mass(shape, half));
        let (mut weight, mut beyond, mut j) = ((x / (x + rank)).powf(size), 1.0, 0.0);
        while shape < half || gain > 1e-19 {
            beyond -= weight;
            total += gain * beyond;
            weight *= failure * (j + size) / (j + 1.0);
            gain *= half / (shape + 1.0);
            (j, shape) = (j + 1.0, shape + 1.0);
        }
        (total > 1e-4).then_some(total.min(1.0))
    }

    fn limits(&self, alpha: f64) -> (f64, f64) {
        let critical = |df: usize| df as f64 * fisher_critical(alpha, df as f64, self.df);
        (critical(self.regressors), critical(self.instruments) * self.inflation(0.0))
    }

    /// The `x` between the limits at which the p-value given `rank(x)` is `alpha`.
    fn solve(&self, rank: impl Fn(f64) -> f64, alpha: f64, (low, high): (f64, f64)) -> f64 {
        root(|x| (self.p_value(x, rank(x)).max(1e-300) / alpha).ln(), low, high, 1e-13 * low)
    }

    /// The critical value given the rank statistic.
    pub fn critical(&self, rank: f64, alpha: f64) -> f64 {
        self.solve(|_| rank, alpha, self.limits(alpha))
    }

    /// With iid errors and one regressor the rank statistic is `greatest - CLR`, where `greatest`
    /// is the largest AR. The test then accepts up to this value of CLR (Mikusheva 2010).
    pub fn threshold(&self, greatest: f64, alpha: f64) -> f64 {
        self.solve(|x| (greatest - x).max(0.0), alpha, self.limits(alpha))
    }

    /// Critical values for all rank statistics.
    pub fn tabulate(&self, alpha: f64) -> Result<CriticalTable> {
        let (instruments, limits) = (self.instruments as f64, self.limits(alpha));
        // The statistic of the two limits is right at both ends, and its error changes slowly.
        let mut correction = 1.0;
        let critical = |share: f64| {
            let rank = instruments * share / (1.0 - share);
            let excess = |x: f64| (self.quick_p_value(x, rank).max(1e-300) / alpha).ln();
            let rough = statistic(limits.1, limits.0, rank);
            let found = polish(excess, rough * correction, -0.4, 1e-7 * rough)
                .unwrap_or_else(|| self.solve(|_| rank, alpha, limits));
            correction = found / rough;
            Ok(Observation::single(found, 0.0))
        };
        Ok(CriticalTable {
            interpolant: Interpolant::fit(critical, &[0.0, 1.0], 1e-9)?,
            instruments,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::ClrLaw;

    #[test]
    fn the_sum_and_the_integral_agree() {
        let mut compared = 0;
        for (instruments, regressors) in [(2, 1), (3, 2), (10, 1), (25, 4), (400, 1)] {
            let law = ClrLaw::known(instruments, regressors);
            for (x, rank) in [1e-6, 0.3, 4.0, 14.0, 60.0]
                .into_iter()
                .flat_map(|x| [1e-9, 0.5, 20.0, 300.0, 900.0].map(|rank| (x, rank)))
            {
                if let Some(sum) = law.summed(x, rank) {
                    assert!((sum / law.p_value(x, rank) - 1.0).abs() < 1e-9, "{x} {rank}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 90);
    }
}
