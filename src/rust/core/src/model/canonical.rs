//! With iid errors, one change of coordinates makes both the fit and the residuals diagonal.
//! Every statistic is then a formula in a few numbers, and every set an arc.

use super::chart::Chart;
use super::reduced_form::ReducedForm;
use crate::numeric::linalg::right_singular_vectors;
use crate::numeric::order::sort_by_number;
use crate::numeric::roots::{quadratic_roots, root};
use crate::sets::Intervals;
use crate::{Error, Matrix, Result, Vector};
use std::f64::consts::FRAC_PI_2;

/// Below this a direction has no residual: the instruments fit that combination exactly.
const NO_NOISE: f64 = 1e-22;

/// For weights `b = vectors x`, AR is `Σ signal x² / Σ noise x²`. The ratios of signal to noise
/// increase, so the first vector is LIML.
pub struct Canonical {
    pub vectors: Matrix,
    inverse: Matrix,
    signal: Vec<f64>,
    noise: Vec<f64>,
    just_identified: bool,
}

impl Canonical {
    /// Fails unless the regressors are independent and no more than the instruments.
    pub fn new(form: &ReducedForm) -> Result<Self> {
        let chart = Chart::identified(form)?;
        if !chart.regular {
            return Err(Error::SingularCovariance);
        }
        let rotation = right_singular_vectors(&form.projected * &chart.basis);
        let errors = &form.residual / form.divisor.sqrt();
        let vectors = &chart.basis * &rotation;
        let (fit, rest) = (&form.projected * &vectors, &errors * &vectors);
        let ratio = |j: usize| fit.column(j).norm() / rest.column(j).norm();
        let mut order: Vec<usize> = (0..rotation.ncols()).collect();
        sort_by_number(&mut order, |&i| ratio(i));
        let mut vectors = vectors.select_columns(&order);
        let mut inverse = rotation.select_columns(&order).tr_mul(&chart.inverse);

        // A strong direction's residual is tiny in the chart, so rounding there tilts it. Make it
        // orthogonal to the weaker ones' again, and read coordinates from the residuals too.
        let mut noise = Vec::with_capacity(order.len());
        for j in 0..order.len() {
            for i in (0..j).filter(|&i| noise[i] > NO_NOISE) {
                let tilt = vectors.column(i) * inverse.row(i).tr_dot(&vectors.column(j));
                vectors.column_mut(j).axpy(-1.0, &tilt, 1.0);
            }
            let residual = &errors * vectors.column(j);
            noise.push(residual.norm_squared().max(1e-100));
            if noise[j] > NO_NOISE {
                inverse.set_row(j, &(residual.tr_mul(&errors) / noise[j]));
            }
        }
        let fit = &form.projected * &vectors;
        let mut signal: Vec<f64> = fit.column_iter().map(|column| column.norm_squared()).collect();
        let just_identified = form.instruments == form.regressors();
        if just_identified {
            signal[0] = 0.0;
        }
        Ok(Self { vectors, inverse, signal, noise, just_identified })
    }

    /// The `j`th smallest stationary value of AR.
    pub fn root(&self, j: usize) -> f64 {
        self.signal[j] / self.noise[j]
    }

    /// The LIML estimate.
    pub fn liml(&self) -> Vector {
        self.vectors.column(0).rows_range(1..) / -self.vectors[(0, 0)]
    }

    /// The coordinates of weights `b`, scaled to a unit residual variance.
    pub fn coordinates(&self, b: &Vector) -> Vector {
        let x = &self.inverse * (b / b.amax());
        let variance: f64 = x.iter().zip(&self.noise).map(|(x, noise)| noise * x * x).sum();
        x / variance.sqrt()
    }

    /// The AR statistic, on the chi-square scale.
    pub fn ar(&self, x: &Vector) -> f64 {
        x.iter().zip(&self.signal).map(|(x, signal)| signal * x * x).sum()
    }

    /// The likelihood ratio statistic: AR less its minimum.
    pub fn likelihood_ratio(&self, x: &Vector) -> f64 {
        (1..x.len()).map(|j| (self.root(j) - self.root(0)) * self.noise[j] * x[j] * x[j]).sum()
    }

    /// Kleibergen's K. His Jacobian spans all but one direction here, so K is AR less a square,
    /// which Lagrange's identity turns into a sum of squares.
    pub fn k(&self, x: &Vector) -> f64 {
        if self.just_identified {
            return self.ar(x);
        }
        let size = |j: usize| self.signal[j].sqrt().max(1e-100);
        let (g, normal) = (|j: usize| size(j) * x[j], |j: usize| self.noise[j] * x[j] / size(j));
        let pairs = (1..x.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        let crossed: f64 = pairs.map(|(i, j)| (g(i) * normal(j) - g(j) * normal(i)).powi(2)).sum();
        crossed / (0..x.len()).map(|j| normal(j).powi(2)).sum::<f64>()
    }

    /// The rank statistic that CLR conditions on: the least AR among weights whose residuals are
    /// uncorrelated with those of `x`. It solves a secular equation between the first two roots.
    pub fn rank_statistic(&self, x: &Vector) -> f64 {
        let (low, high) = (self.root(0), self.root(1));
        let share = |j: usize| self.noise[j] * x[j] * x[j];
        if x.len() == 2 {
            return low * share(1) + high * share(0);
        }
        let cleared = |r: f64| {
            let others: f64 = (2..x.len()).map(|j| share(j) / (self.root(j) - r).max(1e-300)).sum();
            (r - low) * (share(1) + (high - r) * others) - share(0) * (high - r)
        };
        root(cleared, low, high, 0.0)
    }

    /// Whether AR is at most `critical` somewhere on the hyperplane `normal' b = 0`.
    pub fn meets(&self, normal: &Vector, critical: f64) -> bool {
        let curvature = |j: usize| self.signal[j] - critical * self.noise[j];
        let term = |j: usize| self.vectors.column(j).dot(normal).powi(2) / curvature(j);
        curvature(0) <= 0.0
            && (curvature(1) <= 0.0 || (0..normal.len()).map(term).sum::<f64>() >= 0.0)
    }

    /// For one regressor, the coefficients on arcs about the two vectors. Each arc is given by its
    /// vector's angle and by how far AR may move from its value there.
    fn arcs(&self, reaches: &[(f64, f64)]) -> Intervals {
        let spread = self.root(1) - self.root(0);
        if reaches.iter().map(|reach| reach.1).sum::<f64>() >= spread {
            return Intervals::whole();
        }
        let arc = |&(middle, reach): &(f64, f64)| {
            let half = reach.sqrt().atan2((spread - reach).sqrt());
            (middle - half, middle + half)
        };
        let ratio = |angle: f64| {
            let (u, v) = (angle.cos() / self.noise[0].sqrt(), angle.sin() / self.noise[1].sqrt());
            let b = |row: usize| self.vectors[(row, 0)] * u + self.vectors[(row, 1)] * v;
            (-b(1), b(0))
        };
        Intervals::from_arcs(&reaches.iter().map(arc).collect::<Vec<_>>(), ratio)
    }

    /// For one regressor, the set where AR exceeds its minimum by at most `excess`.
    pub fn near_minimum(&self, excess: f64) -> Intervals {
        if excess < 0.0 { Intervals::default() } else { self.arcs(&[(0.0, excess)]) }
    }

    /// For one regressor, the K set. With `t` the excess of AR over its least value and `s` its
    /// shortfall from its greatest, `K = t s / (least + s)`, which is zero at both.
    pub fn k_set(&self, critical: f64) -> Intervals {
        if self.just_identified {
            return self.near_minimum(critical);
        }
        let (least, most) = (self.root(0), self.root(1));
        let near = quadratic_roots(1.0, least - most - critical, critical * most);
        let far = quadratic_roots(1.0, least - most + critical, critical * least);
        match near.zip(far).filter(|_| most - least > critical) {
            Some((near, far)) => self.arcs(&[(0.0, near.0), (FRAC_PI_2, far.0)]),
            None => Intervals::whole(),
        }
    }
}
