//! The law of Wright's statistics when the instruments are strong, but not infinitely so.
//!
//! The limit law of L1 piles up against its upper bound, so any finite strength crosses its
//! critical value. Here both sets are drawn in a Gaussian model of finite strength and an estimated
//! covariance. Each tail is the heaviest over several degrees of endogeneity and the limit itself.

use super::design::Design;
use crate::distributions::{Tails, fisher_critical};
use crate::inference::joint::JointSet;
use crate::model::estimate::two_step;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::order::nth_largest;
use crate::numeric::random::{FIXED_SEED, Stream, in_batches};
use crate::numeric::roots::{quadratic_roots, root};
use crate::sets::Ellipsoid;
use crate::strength::wright::{Law, NullLaw, Statistics};
use crate::{Matrix, Result, Runtime, Vector};

/// Multiples of the first stage's length, each with a correlation of the errors.
const CASES: [(f64, f64); 4] = [(1.0, 0.0), (1.0, 0.8), (1.0, 0.999), (1e3, 0.0)];
/// For one parameter, and for several, whose L2 takes `INNER_DRAWS` each.
const DRAWS: [usize; 2] = [5999, 999];
const INNER_DRAWS: usize = 48;
const BATCH: usize = 250;

/// A linear model that stands for the null.
pub struct FiniteNull {
    pub instruments: usize,
    pub parameters: usize,
    /// `π'Z'Zπ` over the first stage's variance, in every direction.
    pub noncentrality: f64,
    /// The degrees of freedom of the residuals.
    pub df: f64,
    /// What their cross-products are divided by, after those of the fit are added if `restricted`.
    pub divisor: f64,
    pub restricted: bool,
    /// The two sets' critical values.
    pub law: NullLaw,
}

/// For each case, the draws of L1 and of `-L2`; large values of either speak against the null.
pub struct Draws(Vec<[Vec<f64>; 2]>);

impl FiniteNull {
    /// For a covariance that leaves each unit out, whose AR test has `law`'s critical value. It is
    /// given the noise at which that is Hotelling's.
    pub fn of_calibrated(
        instruments: usize,
        parameters: usize,
        noncentrality: f64,
        law: NullLaw,
        alpha: f64,
    ) -> Self {
        let k = instruments as f64;
        let hotelling = |df: f64| (df + k - 1.0) / df * k * fisher_critical(alpha, k, df);
        let excess = |log_df: f64| (hotelling(log_df.exp()) / law.robust_critical).ln();
        let (fewest, most) = ((parameters as f64 + 1.0).ln(), 1e5_f64.ln());
        let df = match (excess(fewest) > 0.0, excess(most) < 0.0) {
            (false, _) => fewest,
            (_, false) => most,
            _ => root(excess, fewest, most, 1e-4),
        }
        .exp();
        let divisor = df + k - 1.0;
        Self { instruments, parameters, noncentrality, df, divisor, restricted: false, law }
    }

    /// The same draws serve every case.
    pub fn simulate(&self, runtime: &Runtime) -> Result<Draws> {
        let drawn = match self.parameters {
            1 => self.single(&mut Stream::new(FIXED_SEED, 0), DRAWS[0]),
            _ => in_batches(runtime, FIXED_SEED, DRAWS[1], BATCH, |stream, size| {
                (0..size).map(|_| self.several(stream)).collect::<Result<Vec<_>>>()
            })?
            .concat(),
        };
        let of =
            |case: usize, j: usize, sign: f64| drawn.iter().map(|x| sign * x[case][j]).collect();
        Ok(Draws((0..CASES.len()).map(|case| [of(case, 0, 1.0), of(case, 1, -1.0)]).collect()))
    }

    /// With one parameter both sets are intervals, and need only 2-by-2 cross-products.
    fn single(&self, stream: &mut Stream, draws: usize) -> Vec<[[f64; 2]; CASES.len()]> {
        let mut entries = |rows: f64| {
            [(0, 0), (0, 1), (1, 1)].map(|(i, j)| {
                let mut values = vec![0.0; draws];
                stream.fill_bartlett(rows, i, j, &mut values);
                values
            })
        };
        let (spare, residual) = (entries(self.instruments as f64 - 1.0), entries(self.df));
        let draw = |i: usize| {
            let (u, own) = (stream.normal(), stream.normal());
            CASES.map(|(multiple, rho)| {
                let apart = (1.0 - rho * rho).sqrt();
                let products = |[a, b, c]: &[Vec<f64>; 3]| {
                    let (mixed, rest) = (rho * a[i] + apart * b[i], apart * c[i]);
                    [a[i] * a[i], a[i] * mixed, mixed * mixed + rest * rest]
                };
                let x = multiple * self.noncentrality.sqrt() + rho * u + apart * own;
                let [uu, ux, xx] = products(&spare);
                self.intervals([uu + u * u, ux + u * x, xx + x * x], products(&residual))
            })
        };
        (0..draws).map(draw).collect()
    }

    /// L1 and L2, from the products `[y'y, y'x, x'x]` of the fit and of the residuals.
    fn intervals(&self, fit: [f64; 3], residual: [f64; 3]) -> [f64; 2] {
        let variance =
            [0, 1, 2].map(|j| (residual[j] + f64::from(self.restricted) * fit[j]) / self.divisor);
        let [c, b, a] = [0, 1, 2].map(|j| fit[j] - self.law.robust_critical * variance[j]);
        if a <= 0.0 {
            return [f64::INFINITY, 0.0];
        }
        let Some((low, high)) = quadratic_roots(a, -2.0 * b, c).filter(|ends| ends.0 < ends.1)
        else {
            return [0.0, 1.0];
        };
        let beta = fit[1] / fit[2];
        let squared = variance[0] - beta * (2.0 * variance[1] - beta * variance[2]);
        let half = (self.law.wald_critical * squared / fit[2]).sqrt();
        let shared = (high.min(beta + half) - low.max(beta - half)).max(0.0);
        [(high - low) / (2.0 * half), shared / (high - low)]
    }

    /// One draw in each case. By symmetry, the error need be correlated with one regressor only.
    fn several(&self, stream: &mut Stream) -> Result<[[f64; 2]; CASES.len()]> {
        let (p, seed, mut found) = (self.parameters, stream.bits(), [[0.0; 2]; CASES.len()]);
        for (statistics, (multiple, rho)) in found.iter_mut().zip(CASES) {
            let mut errors = Matrix::identity(p + 1, p + 1);
            (errors[(0, 1)], errors[(1, 1)]) = (rho, (1.0 - rho * rho).sqrt());
            let df = self.df.round().max(1.0);
            let design = Design {
                rows: self.instruments + df as usize,
                controls: 0,
                instruments: self.instruments,
                signal: Matrix::identity(p, p) * (multiple * self.noncentrality.sqrt()),
                errors,
                omitted: Vector::zeros(p),
                random_instruments: false,
            };
            let stream = &mut Stream::new(seed, 0);
            let form = ReducedForm { divisor: self.divisor + df - self.df, ..design.draw(stream) };
            let form = if self.restricted { form.restricted(form.divisor) } else { form };
            let fit = two_step(&form)?;
            let wald = Ellipsoid::wald(fit.coefficients, fit.covariance, self.law.wald_critical)?;
            let set = JointSet::new(&form, self.law.robust_critical)?;
            let Statistics { l1, l2 } = Statistics::of_quadric(&set, &wald, INNER_DRAWS, stream)?;
            *statistics = [l1.value, l2.value];
        }
        Ok(found)
    }
}

impl Draws {
    /// The value that statistic `j` must exceed for a p-value under `alpha`.
    fn critical(&self, j: usize, alpha: f64) -> f64 {
        let each = |case: &[Vec<f64>; 2]| match (alpha * (case[j].len() + 1) as f64 - 1e-9).ceil()
            as usize
        {
            0 | 1 => f64::INFINITY,
            rank => nth_largest(&mut case[j].clone(), rank - 1),
        };
        self.0.iter().map(each).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The greatest share of the draws of statistic `j`, and of the sample, that are `beyond`.
    fn tail(&self, j: usize, beyond: impl Fn(f64) -> bool) -> f64 {
        let each = |case: &[Vec<f64>; 2]| {
            (1 + case[j].iter().filter(|&&x| beyond(x)).count()) as f64 / (1 + case[j].len()) as f64
        };
        self.0.iter().map(each).fold(0.0, f64::max)
    }
}

impl Law for Draws {
    fn l1_critical(&self, alpha: f64) -> f64 {
        self.critical(0, alpha)
    }

    fn l1_critical_lower(&self, alpha: f64) -> f64 {
        let negated = self.0.iter().map(|case| [case[0].iter().map(|x| -x).collect(), Vec::new()]);
        (-Self(negated.collect()).critical(0, alpha)).max(0.0)
    }

    fn l2_critical(&self, alpha: f64) -> f64 {
        (-self.critical(1, alpha)).max(0.0)
    }

    fn l1_tails(&self, l1: f64) -> Tails {
        Tails { lower: self.tail(0, |x| x <= l1), upper: self.tail(0, |x| x >= l1) }
    }

    fn l2_p_value(&self, l2: f64) -> f64 {
        self.tail(1, |x| x >= -l2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_intervals_follow_the_law_of_the_general_route() {
        for restricted in [true, false] {
            let (law, instruments) = (NullLaw::new(4, 1, 0.95), 4);
            let (noncentrality, df, divisor) = (40.0, 30.0, 35.0);
            let null = FiniteNull {
                instruments,
                parameters: 1,
                noncentrality,
                df,
                divisor,
                restricted,
                law,
            };
            let stream = &mut Stream::new(1, 0);
            let single = null.single(stream, 4000);
            let general: Vec<_> = (0..4000).map(|_| null.several(stream).unwrap()).collect();
            for (case, j, cut) in [(0, 0, 1.5), (2, 0, 2.0), (2, 1, 0.55), (3, 0, 1.2)] {
                let share = |draws: &[[[f64; 2]; 4]]| {
                    draws.iter().filter(|x| x[case][j] > cut).count() as f64 / 4000.0
                };
                assert!((share(&single) - share(&general)).abs() < 0.04, "{case} {j}");
            }
        }
    }
}
