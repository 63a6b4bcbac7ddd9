//! Jackknife tests and sets for many instruments, from the polynomials of [`crate::many`].

use super::ways::Way;
use crate::distributions::{chi_square, chi_square_critical, normal_critical, normal_tail};
use crate::model::reduced_form::ReducedForm;
use crate::numeric::polynomial::{product, real_roots, value};
use crate::sets::Intervals;
use crate::units::null_scores::NullScores;
use crate::{Matrix, Result, Runtime, Vector};

/// The bootstrap of a `score` in `t`, whose parts in each cluster are `summed`.
pub fn flipped(
    score: [f64; 2],
    summed: &NullScores,
    drawing: (usize, u64),
    runtime: &Runtime,
) -> Result<Way> {
    let sizes = Vector::from_fn(2, |j, _| summed.scores.column(j).norm());
    let form = ReducedForm {
        projected: Matrix::from_row_slice(1, 2, &[score[0], -score[1]]),
        instruments: 1,
        residual: Matrix::from_diagonal(&sizes),
        divisor: 1.0,
        df: f64::INFINITY,
        floors: Vector::zeros(2),
        robust: None,
    };
    Way::flipped(form, summed, drawing, runtime)
}

/// Which test, with its polynomials.
pub enum Polynomials {
    /// The squared score over the largest variance, against chi-square on one degree of freedom.
    Score { score: Vec<f64>, variances: Vec<Vec<f64>> },
    /// Mikusheva and Sun's statistic, against the upper tail of the normal law.
    AndersonRubin { numerator: Vec<f64>, variance: Vec<f64>, estimate: [f64; 2] },
}

/// Polynomials in `t`, where the coefficient is `centre + scale t`.
pub struct JackknifeTest {
    pub polynomials: Polynomials,
    pub centre: f64,
    pub scale: f64,
}

impl JackknifeTest {
    /// The statistic and p-value at a coefficient.
    pub fn at(&self, coefficient: f64) -> [f64; 2] {
        self.polynomials.test((coefficient - self.centre) / self.scale)
    }

    /// The coefficients whose p-value is at least `alpha`.
    pub fn set(&self, alpha: f64) -> Intervals {
        self.polynomials.set(alpha).affine(self.centre, self.scale)
    }

    /// The estimate and its standard error, which is infinite without a positive variance.
    pub fn estimate(&self) -> [f64; 2] {
        let [t, error] = match &self.polynomials {
            Polynomials::Score { score, .. } => {
                let root = -score[0] / score[1];
                let variance = self.polynomials.variance(root);
                [
                    root,
                    if variance > 0.0 { variance.sqrt() / score[1].abs() } else { f64::INFINITY },
                ]
            }
            Polynomials::AndersonRubin { estimate, .. } => {
                estimate.map(|x| if x.is_nan() { f64::INFINITY } else { x })
            }
        };
        [self.centre + self.scale * t, self.scale * error]
    }

    /// The standard error from the score's parts in each cluster, which are `summed`.
    pub fn summed_error(&self, summed: &NullScores) -> Option<f64> {
        let Polynomials::Score { score, .. } = &self.polynomials else { return None };
        let parts = summed.scores.column(0) + summed.scores.column(1) * (score[0] / score[1]);
        Some(self.scale * parts.norm() / score[1].abs())
    }

    /// Mikusheva and Sun's measure of strength: their statistic at an infinite coefficient.
    pub fn f_tilde(&self) -> Option<f64> {
        let Polynomials::AndersonRubin { numerator, variance, .. } = &self.polynomials else {
            return None;
        };
        Some(numerator.get(2)? / variance.get(4)?.max(0.0).sqrt())
    }
}

impl Polynomials {
    /// The statistic and p-value at `t`. Where no variance is positive nothing is rejected.
    fn test(&self, t: f64) -> [f64; 2] {
        match self {
            Self::Score { score, .. } => match self.variance(t) {
                variance if variance > 0.0 => {
                    let statistic = value(score, t).powi(2) / variance;
                    [statistic, chi_square(statistic, 1.0).upper]
                }
                _ => [0.0, 1.0],
            },
            Self::AndersonRubin { numerator, .. } => match self.variance(t) {
                variance if variance > 0.0 => {
                    let statistic = value(numerator, t) / variance.sqrt();
                    [statistic, normal_tail(statistic)]
                }
                _ => [0.0, 1.0],
            },
        }
    }

    /// The variance that the statistic uses at `t`.
    fn variance(&self, t: f64) -> f64 {
        match self {
            Self::Score { variances, .. } => {
                variances.iter().map(|v| value(v, t)).fold(f64::MIN, f64::max)
            }
            Self::AndersonRubin { variance, .. } => value(variance, t),
        }
    }

    /// The values of `t` whose p-value is at least `alpha`. The verdict can change only at a root of
    /// a variance, or of the squared numerator less the critical value times one.
    fn set(&self, alpha: f64) -> Intervals {
        let (numerator, variances, critical) = match self {
            Self::Score { score, variances } => {
                (score, &variances[..], chi_square_critical(alpha, 1.0))
            }
            Self::AndersonRubin { numerator, variance, .. } => (
                numerator,
                std::slice::from_ref(variance),
                normal_critical(alpha.min(1.0 - alpha)).powi(2),
            ),
        };
        let squared = product(numerator, numerator);
        let mut ends = real_roots(numerator);
        for variance in variances {
            ends.extend(real_roots(variance));
            ends.extend(real_roots(
                &squared.iter().zip(variance).map(|(n, v)| n - critical * v).collect::<Vec<_>>(),
            ));
        }
        ends.extend([f64::NEG_INFINITY, f64::INFINITY]);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let within = |low: f64, high: f64| (0.5 * (low.atan() + high.atan())).tan();
        let stretches = ends.windows(2).map(|pair| (pair[0], pair[1]));
        Intervals::union(stretches.filter(|&(low, high)| self.test(within(low, high))[1] >= alpha))
    }
}
