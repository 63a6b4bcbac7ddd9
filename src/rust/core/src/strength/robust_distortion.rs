//! The bias of 2SLS and the size of its Wald test under any covariance, for one regressor, as
//! functions of the concentration `π'π / tr W`. `W` is the covariance of the first stage `π`.

use super::distortion::exact_size;
use super::effective_f::first_stage_covariance;
use crate::distributions::{chi_square_critical, normal_critical};
use crate::inference::circle::Circle;
use crate::model::moments::Moments;
use crate::numeric::climb::climb;
use crate::numeric::linalg::{congruence, eigen, unit};
use crate::numeric::order::sort_by_number;
use crate::{Matrix, Result, Runtime, Vector};
use std::sync::LazyLock;

/// The step of the trapezoid rule in `log t`, whose error is about `exp(-π² / STEP)`.
const STEP: f64 = 0.6;
/// The most eigenvectors of `W` from which the worst direction is sought.
const STARTS: usize = 6;
/// Korobov's lattice. Of a third of the multipliers, this one integrates best in 8 dimensions.
const POINTS: usize = 16_381;
const MULTIPLIER: usize = 3728;

static NORMAL_POINTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (0..POINTS).map(|i| normal_critical((i as f64 + 0.5) / POINTS as f64)).collect()
});

/// A covariance in the eigenvectors of `W`. The outcome is rid of the regressor, so that `cross`
/// has no trace, and each is scaled to a trace of one. Montiel Olea and Pflueger's benchmark is then
/// the same for every coefficient.
pub struct Spectrum {
    /// The eigenvalues of `W`, decreasing.
    pub values: Vector,
    /// The symmetric part of the outcome's covariance with the first stage.
    pub cross: Matrix,
}

impl Spectrum {
    /// For moments of an outcome and one regressor.
    pub fn new(moments: &Moments) -> Result<Self> {
        let moments = Circle::new(moments)?.moments;
        let (values, vectors) = eigen(first_stage_covariance(&moments));
        let mut order: Vec<usize> = (0..values.len()).collect();
        sort_by_number(&mut order, |&j| -values[j]);
        let cross = moments.block(&unit(2, 0), &unit(2, 1));
        let cross =
            congruence(&((&cross + cross.transpose()) / 2.0), &vectors.select_columns(&order));
        // The eigenvectors' signs are arbitrary, and must not decide where a search starts.
        let sign = |j: usize| if j == 0 { 1.0 } else { cross[(0, j)].signum() };
        Ok(Self {
            values: values.select_rows(&order).map(|value| value.max(1e-14)),
            cross: cross.map_with_location(|i, j, x| x * sign(i) * sign(j)),
        })
    }

    /// At each concentration, the mean of 2SLS less the truth in the normal limit, over the
    /// benchmark. It is the worst over the coefficient and the first stage's direction, and at most 1.
    pub fn biases(&self, concentrations: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let k = self.values.len();
        let count = k.min(STARTS);
        // With strong instruments the worst direction is near an extreme one of `cross`.
        let (strong, vectors) = eigen(self.cross.clone());
        let starts: Vec<Vector> = (0..count)
            .map(|i| unit(k, i * (k - 1) / (count - 1)).add_scalar(0.05 / k as f64).normalize())
            .chain([strong.imin(), strong.imax()].map(|j| vectors.column(j).into_owned()))
            .collect();
        let worst = |&concentration: &f64| {
            let mean = Mean::new(self, concentration);
            let from = |start: &Vector| {
                runtime.check(f64::NAN)?;
                let start = Matrix::from_column_slice(k, 1, start.as_slice());
                Ok(climb(&|direction| mean.along(direction), start, 2e-3, 40).0)
            };
            starts.iter().try_fold(0.0_f64, |most, start| from(start).map(|x| most.max(x).min(1.0)))
        };
        concentrations.iter().map(worst).collect()
    }

    /// At each concentration, the rejection rate of a Wald test at perfect endogeneity, with the
    /// first stage along the greatest or the least eigenvector of `W`, whichever is worse.
    pub fn sizes(&self, concentrations: &[f64], alpha: f64, runtime: &Runtime) -> Result<Vec<f64>> {
        let (values, k) = (self.values.as_slice(), self.values.len());
        let critical = chi_square_critical(alpha, 1.0);
        let even = vec![1.0 / k as f64; k];
        let [greatest, least, iid] =
            [(values[0], &values[1..]), (values[k - 1], &values[..k - 1]), (even[0], &even[1..])]
                .map(|(along, others)| Noise::new(along, others));
        let size = |&concentration: &f64| {
            runtime.check(f64::NAN)?;
            if concentration == 0.0 {
                return Ok(1.0);
            }
            let rate = |noise: &Noise| noise.rejections(concentration.sqrt(), critical);
            // The lattice gives only the difference from iid errors, whose rate is known.
            let known = exact_size((k as f64 * concentration).sqrt(), k as f64, critical);
            Ok((known + rate(&greatest).max(rate(&least)) - rate(&iid)).min(1.0))
        };
        concentrations.iter().map(size).collect()
    }
}

/// With `r = 1 / (1 + 2 t λ)` and `m = r π`, the mean is the integral over `t > 0` of
/// `Π √r · exp(-t π'm) · (Σ r Sⱼⱼ - 2 t m'S m)`, where `S` is the error's covariance with `π`.
struct Mean<'a> {
    spectrum: &'a Spectrum,
    /// A column of `r` for each node.
    shrinkage: Matrix,
    /// For each node: its weight, `t` times the concentration, and `Σ r Sⱼⱼ` for `cross` and for `W`.
    nodes: Vec<(f64, f64, [f64; 2])>,
}

impl<'a> Mean<'a> {
    fn new(spectrum: &'a Spectrum, concentration: f64) -> Self {
        let Spectrum { values, cross } = spectrum;
        let matters =
            |t: &f64| t * values[1] < 1e7 && t * concentration < 40.0 * (1.0 + 2.0 * t * values[0]);
        let first = 1e-7 / (1.0 + concentration);
        let times: Vec<f64> = std::iter::successors(Some(first), |t| Some(t * STEP.exp()))
            .take_while(matters)
            .collect();
        let shrinkage = Matrix::from_fn(values.len(), times.len(), |j, i| {
            1.0 / (1.0 + 2.0 * times[i] * values[j])
        });
        let diagonal = cross.diagonal();
        let nodes = shrinkage.column_iter().zip(&times).map(|(r, t)| {
            (STEP * t * r.product().sqrt(), t * concentration, [r.dot(&diagonal), r.dot(values)])
        });
        Self { spectrum, nodes: nodes.collect(), shrinkage }
    }

    /// The worst mean over the coefficient for a unit `direction`, and its gradient on the sphere.
    /// The mean is linear in the coefficient's angle, so that is the norm of two means.
    fn along(&self, direction: &Matrix) -> (f64, Matrix) {
        let (v, values) = (direction.as_slice(), self.spectrum.values.as_slice());
        let k = v.len();
        let shrunk = Matrix::from_fn(k, self.nodes.len(), |j, i| self.shrinkage[(j, i)] * v[j]);
        let crossed = &self.spectrum.cross * &shrunk;
        let (mut means, mut slopes) = ([0.0; 2], [Matrix::zeros(k, 1), Matrix::zeros(k, 1)]);
        for (i, &(weight, rate, traces)) in self.nodes.iter().enumerate() {
            let [r, m, crossed] =
                [&self.shrinkage, &shrunk, &crossed].map(|x| &x.as_slice()[i * k..][..k]);
            let weight = weight * (-rate * (0..k).map(|j| v[j] * m[j]).sum::<f64>()).exp();
            for part in 0..2 {
                let image = |j: usize| if part == 0 { crossed[j] } else { values[j] * m[j] };
                let inner =
                    traces[part] - 2.0 * rate * (0..k).map(|j| m[j] * image(j)).sum::<f64>();
                means[part] += weight * inner;
                for (j, slope) in slopes[part].iter_mut().enumerate() {
                    *slope -= 2.0 * rate * weight * (inner * m[j] + 2.0 * r[j] * image(j));
                }
            }
        }
        let value = means[0].hypot(means[1]).max(f64::MIN_POSITIVE);
        let gradient = (&slopes[0] * means[0] + &slopes[1] * means[1]) / value;
        (value, &gradient - direction * gradient.dot(direction))
    }
}

/// The first stage's error `e` on the lattice: its variance `along` the first stage, and for each
/// point `e'e` and `e'W e` over the other coordinates.
struct Noise {
    along: f64,
    others: Vec<[f64; 2]>,
}

impl Noise {
    fn new(along: f64, variances: &[f64]) -> Self {
        let (mut others, mut stride, normal) = (vec![[0.0; 2]; POINTS], 1, &*NORMAL_POINTS);
        for variance in variances {
            stride = stride * MULTIPLIER % POINTS;
            let mut place = 0;
            for [square, weighted] in &mut others {
                let term = variance * normal[place] * normal[place];
                (*square, *weighted) = (*square + term, *weighted + variance * term);
                place += stride;
                place -= if place >= POINTS { POINTS } else { 0 };
            }
        }
        Self { along, others }
    }

    /// With `p = π + e` and `q = p'e`, the test rejects when `q² > c (1 - q / p'p)² p'W p`.
    fn rejections(&self, length: f64, critical: f64) -> f64 {
        let rejects = |(z, [square, weighted]): (&f64, &[f64; 2])| {
            let error = self.along.sqrt() * z;
            let p = length + error;
            let left = (p * error + square) * (p * p + square);
            usize::from(
                left * left > critical * (length * p).powi(2) * (self.along * p * p + weighted),
            )
        };
        NORMAL_POINTS.iter().zip(&self.others).map(rejects).sum::<usize>() as f64 / POINTS as f64
    }
}
