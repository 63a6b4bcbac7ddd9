//! `T' V⁻¹ T`, where `T` is linear and `V` quadratic in the hypothesis, and its descent in a plane.

use crate::inference::average::Equation;
use crate::numeric::biquadratic::Biquadratic;
use crate::numeric::linalg::{complement, complement_of, congruence, cross_product, eigen};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::quasi_random;
use crate::numeric::triangular::{Whitener, invert_upper};
use crate::{Error, Matrix, Result, Vector};

const MAX_STEPS: usize = 60;
/// How often a search renews the covariance that it holds fixed.
const RENEWALS: usize = 4;
/// Over the number of regressors: how many scattered points a search looks at, and descends from.
const SCATTERED: usize = 48;
const DESCENTS: usize = 8;

/// A hypothesis of length one, with its statistic.
#[derive(Clone)]
pub struct Point {
    pub x: Vector,
    pub value: f64,
}

impl Point {
    pub fn or_lower(self, other: Self) -> Self {
        if other.value < self.value { other } else { self }
    }
}

/// Hypotheses are in coordinates in which the set is of about unit size at any strength.
pub struct Objective {
    /// From those coordinates to the weights of the series.
    pub basis: Matrix,
    moment: Matrix,
    variance: Biquadratic,
    /// The hypothesis that solves the equations.
    pub centre: Vector,
    /// The size of `V`, relative to that at the centre, as a quadratic form.
    pub noise: Matrix,
    /// The diagonal of the factor of `V` at the centre.
    pivots: Vector,
    /// The covariances that searches start from: that of 2SLS, and that of iid errors.
    held: [Matrix; 2],
    scattered: Vec<Vector>,
}

fn definite(covariance: Matrix) -> Option<Whitener> {
    Some(Whitener::dropping(covariance, 1e-13)).filter(|whitener| whitener.least_pivot > 0.0)
}

impl Objective {
    /// With this `covariance` of the equations' coefficients.
    pub fn new(equation: &Equation, covariance: &Matrix) -> Result<Self> {
        let m = equation.moment.nrows();
        let variance = Biquadratic::new(covariance, m);
        let units = variance.traced(&Matrix::identity(m, m)).diagonal();
        let units = Matrix::from_diagonal(&units.map(|x| x.abs().max(1e-300).sqrt().recip()));
        let centre = &units * complement(&(&equation.moment * &units).transpose()).column(0);
        let whitener = definite(variance.at(&centre)).ok_or(Error::SingularCovariance)?;
        let precision = cross_product(&invert_upper(&whitener.factor).transpose());
        let noise = variance.traced(&precision) / m as f64;
        let whole = cross_product(&whitener.whiten_columns(equation.moment.clone())) + &noise;
        let scales = Matrix::from_diagonal(&whole.diagonal().map(|x| x.abs().sqrt().recip()));
        let (values, vectors) = eigen(congruence(&whole, &scales));
        let roots = values.map(|value| value.abs().max(1e-15).sqrt());
        let basis = &scales * &vectors * Matrix::from_diagonal(&roots.map(f64::recip));
        let centre =
            vectors.tr_mul(&centre.component_div(&scales.diagonal())).component_mul(&roots);
        Ok(Self {
            moment: &equation.moment * &basis,
            centre: centre.normalize(),
            noise: congruence(&noise, &basis),
            pivots: whitener.factor.diagonal(),
            held: [variance.at(&equation.estimate), Matrix::identity(m, m)],
            scattered: (0..SCATTERED / m).map(|i| quasi_random(i, m).add_scalar(-0.5)).collect(),
            variance,
            basis,
        })
    }

    /// The factor of `V`, unless that is singular. Where a design falls into groups, an equation
    /// and its variance can vanish together, and their ratio is then rounding.
    fn whitener(&self, theta: &Vector) -> Option<Whitener> {
        definite(self.variance.at(theta)).filter(|whitener| {
            let relative = whitener.factor.diagonal().component_div(&self.pivots);
            relative.min().powi(2) > 1e-11 * relative.max().powi(2)
        })
    }

    /// The statistic at `x`, which is infinite where `V` is singular or indefinite.
    pub fn point(&self, x: &Vector) -> Point {
        let x = x.normalize();
        let statistic = |whitener: Whitener| whitener.whiten(&self.moment * &x).norm_squared();
        Point { value: self.whitener(&(&self.basis * &x)).map_or(f64::INFINITY, statistic), x }
    }

    /// Half the gradient and half the Hessian.
    fn derivatives(&self, x: &Vector) -> Option<(Vector, Matrix)> {
        let theta = &self.basis * x;
        let whitener = self.whitener(&theta)?;
        let u = whitener.finish_solve(&whitener.whiten(&self.moment * x));
        let slopes = self.variance.slopes(&theta, &u) * &self.basis;
        let gradient = (&self.moment - &slopes).tr_mul(&u);
        let jacobian = whitener.whiten_columns(&self.moment - slopes * 2.0);
        Some((
            gradient,
            cross_product(&jacobian) - congruence(&self.variance.along(&u), &self.basis),
        ))
    }

    /// Newton's steps within the plane that is orthogonal to `normal`, shortened until they descend.
    pub fn descend(&self, normal: &Vector, start: &Vector) -> Point {
        let mut point = self.point(&(start - normal * normal.dot(start)));
        for _ in 0..MAX_STEPS {
            let Some((gradient, hessian)) = self.derivatives(&point.x) else { break };
            let tangents = complement(&Matrix::from_columns(&[normal.clone(), point.x.clone()]));
            let (gradient, hessian) = (tangents.tr_mul(&gradient), congruence(&hessian, &tangents));
            let mut step = match definite(hessian.clone()) {
                Some(factor) => factor.finish_solve(&factor.whiten(gradient.clone())),
                None => {
                    let (values, vectors) = eigen(hessian);
                    let floor = (1e-12 * values.amax()).max(1e-300);
                    &vectors
                        * vectors.tr_mul(&gradient).zip_map(&values, |g, h| g / h.abs().max(floor))
                }
            };
            let enough = 1e-11 * (point.value + 1e-3);
            step /= step.norm().max(1.0);
            let lower = loop {
                if step.dot(&gradient).is_nan() || step.dot(&gradient) <= enough {
                    return point;
                }
                let trial = self.point(&(&point.x - &tangents * &step));
                if trial.value < point.value {
                    break trial;
                }
                step *= 0.3;
            };
            point = lower;
        }
        point
    }

    /// With `V` held at some value times the variance along the target, whose form is `below`, the
    /// least in a `plane` is an eigenproblem. Gives its axes, the best first.
    fn axes(
        &self,
        plane: &Matrix,
        held: Matrix,
        (direction, below): (&Vector, &Matrix),
    ) -> Option<Matrix> {
        let scale = direction.dot(&(&held * direction));
        let above = cross_product(&definite(held)?.whiten_columns(&self.moment * plane)) * scale;
        let below = congruence(below, plane);
        let standard = invert_upper(&definite(above + &below)?.factor);
        let (values, mut vectors) = eigen(congruence(&below, &standard));
        vectors.swap_columns(0, values.imax());
        Some(plane * (standard * vectors))
    }

    /// The variance of the equations in this `direction`, as a form.
    pub fn variance_along(&self, direction: &Vector) -> Matrix {
        congruence(&self.variance.along(direction), &self.basis)
    }

    /// The least that is found in a plane, beginning with a point that is `known` there. The
    /// `target` is a direction with its [`Self::variance_along`].
    pub fn least(&self, normal: &Vector, target: (&Vector, &Matrix), known: Point) -> Point {
        let (plane, mut best, mut scatter) = (complement_of(normal), known, None);
        for first in &self.held {
            let (mut held, mut start) = (first.clone(), None::<Point>);
            for _ in 0..RENEWALS {
                let Some(axes) = self.axes(&plane, held, target) else { break };
                let point = self.point(&axes.column(0).into());
                held = self.variance.at(&(&self.basis * &point.x));
                let settled = start
                    .as_ref()
                    .is_some_and(|last| (last.value / point.value - 1.0).abs() < 1e-3);
                start = Some(start.map_or(point.clone(), |last| last.or_lower(point)));
                scatter.get_or_insert(axes);
                if settled {
                    break;
                }
            }
            best = start
                .iter()
                .fold(best, |best, start| best.or_lower(self.descend(normal, &start.x)));
        }
        let descents = DESCENTS / plane.ncols();
        if descents > 0 {
            let axes = scatter.unwrap_or(plane);
            let mut points =
                Vec::from_iter(self.scattered.iter().map(|x| self.point(&(&axes * x))));
            sort_by_number(&mut points, |point| point.value);
            for point in points.iter().take(descents.min(2)) {
                best = best.or_lower(self.descend(normal, &point.x));
            }
        }
        best
    }
}
