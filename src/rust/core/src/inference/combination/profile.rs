//! The least of `K + a AR` over the other coefficients, at each value of one.
//!
//! Each value is a hyperplane of weights, and the hyperplanes turn about a common axis. In a chart
//! where AR's low ground is of unit size, points spread over a hyperplane see every valley of AR. K
//! has narrower ones, but they lie where its signed root changes sign between two points.

use crate::model::chart::Chart;
use crate::model::moments::Moments;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::least_squares::{Bounds, minimise};
use crate::numeric::linalg::{complement, complement_of, orthonormalise, unit};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::quasi_random;
use crate::numeric::roots::try_root;
use crate::numeric::triangular::Whitener;
use crate::{Error, Matrix, Result, Vector};
use std::f64::consts::PI;

/// The value of AR whose set is of unit size in the chart.
const CHART_LEVEL: f64 = 10.0;
/// The points on a hyperplane, for one to four regressors.
const POINTS: [usize; 4] = [1, 24, 150, 700];
const DESCENTS: usize = 3;

/// The statistics at one point of a hyperplane.
#[derive(Clone)]
pub struct Reading {
    /// Its coordinates in the hyperplane, and its weights in the chart.
    place: Vector,
    pub weights: Vector,
    /// The standardised moments, whose squared norm is AR.
    moments: Vector,
    /// K is the square of this multiple of the moments, whose variance is one.
    pub direction: Vector,
    root: f64,
}

impl Reading {
    pub fn ar(&self) -> f64 {
        self.moments.norm_squared()
    }

    pub fn k(&self) -> f64 {
        self.root * self.root
    }

    pub fn value(&self, weight: f64) -> f64 {
        self.k() + weight * self.ar()
    }
}

/// The coefficient is `centre + scale tan(angle)`.
pub struct Profile {
    pub moments: Moments,
    plane: Matrix,
    axis: Matrix,
    pub centre: f64,
    pub scale: f64,
    points: Vec<Vector>,
    neighbours: Vec<Vec<usize>>,
}

/// Points spread over the directions of this many dimensions, up to sign.
fn spread(dimension: usize, count: usize) -> Vec<Vector> {
    if dimension <= 2 {
        let point =
            |angle: f64| Vector::from_column_slice(&[angle.cos(), angle.sin()][..dimension]);
        return (0..count).map(|i| point(PI * i as f64 / count as f64)).collect();
    }
    let cube = (0..).map(|i| quasi_random(i, dimension).add_scalar(-0.5));
    let mut points: Vec<Vector> = Vec::new();
    let closest = (0.75
        * (if dimension == 3 { 2.0 * PI } else { PI * PI } / count as f64)
            .powf(1.0 / (dimension - 1) as f64))
    .cos();
    for point in cube.filter(|x| x.norm() < 0.5).take(6 * count).map(|x| x.normalize()) {
        if points.iter().all(|earlier| earlier.dot(&point).abs() < closest) {
            points.push(point);
        }
    }
    points
}

impl Profile {
    /// For coefficient `tested` of at most four.
    pub fn new(form: &ReducedForm, tested: usize) -> Result<Self> {
        let (m, moments) = (form.regressors(), form.moments());
        Chart::identified(form)?;
        let count = *POINTS.get(m - 1).ok_or(Error::Unsupported("This covers four regressors."))?;
        let typical =
            Whitener::dropping(moments.trace_form() / form.instruments as f64, 1e-14).factor;
        let scaled =
            ReducedForm { residual: typical, floors: Vector::zeros(m + 1), ..form.assuming_iid() };
        let chart = Chart::new(&scaled, CHART_LEVEL);
        let functional = chart
            .functional(&unit(m, tested))
            .filter(|_| chart.regular)
            .ok_or(Error::SingularCovariance)?;
        let moments = moments.in_basis(&chart.basis);
        moments.check_regular()?;
        let plane =
            orthonormalise(&Matrix::from_columns(&[unit(m + 1, m), functional.clone()]), |_| 0.0).q;
        let points = spread(m, count);
        let nearest = |i: usize| {
            let mut others: Vec<(f64, usize)> =
                points.iter().map(|p| -p.dot(&points[i]).abs()).zip(0..).collect();
            others.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            others.iter().skip(1).take((4 * m).saturating_sub(6)).map(|other| other.1).collect()
        };
        Ok(Self {
            moments,
            centre: functional.dot(&plane.column(0)),
            scale: functional.dot(&plane.column(1)),
            axis: complement(&plane),
            plane,
            neighbours: (0..points.len()).map(nearest).collect(),
            points,
        })
    }

    /// The hyperplane's basis, and after it the direction in which it turns.
    fn frame(&self, angle: f64) -> Matrix {
        let (sine, cosine) = angle.sin_cos();
        let (first, second) = (self.plane.column(0), self.plane.column(1));
        let mut frame =
            self.axis.clone().insert_column(0, 0.0).insert_column(self.axis.ncols() + 1, 0.0);
        frame.set_column(0, &(first * cosine + second * sine));
        frame.set_column(self.axis.ncols() + 1, &(second * cosine - first * sine));
        frame
    }

    /// K's direction is the Jacobian across the hyperplanes, less its fit on the Jacobian within one.
    fn read(&self, frame: &Matrix, place: Vector) -> Result<Reading> {
        let weights = frame.columns(0, place.len()) * &place;
        let (whitener, moments, jacobian) = self.moments.jacobian(&weights)?;
        let basis =
            orthonormalise(&(jacobian * frame.clone().remove_column(place.iamax())), |_| 0.0).q;
        let mut direction =
            basis.column_iter().next_back().ok_or(Error::Unidentified)?.into_owned();
        let standard = &whitener.factor * &direction;
        direction /= standard.norm();
        Ok(Reading {
            root: standard.dot(&moments) / standard.norm(),
            place,
            weights,
            moments,
            direction,
        })
    }

    fn descend(&self, frame: &Matrix, start: Reading, weight: f64) -> Result<Reading> {
        let across = complement_of(&start.place);
        let at = |offset: &Vector| self.read(frame, &start.place + &across * offset);
        let residuals =
            |offset: &Vector| at(offset).map(|r| (r.moments * weight.sqrt()).push(r.root));
        let anywhere = Bounds::cube(across.ncols(), f64::NEG_INFINITY, f64::INFINITY);
        at(&minimise(&residuals, &Vector::zeros(across.ncols()), &anywhere, 60, 0.0)?.point)
    }

    /// The point of least value at this angle. Values far above `enough` are only roughly found.
    pub fn least(&self, angle: f64, weight: f64, enough: f64) -> Result<Reading> {
        let frame = self.frame(angle);
        let seen =
            self.points.iter().map(|p| self.read(&frame, p.clone())).collect::<Result<Vec<_>>>()?;
        let value = |i: usize| seen[i].value(weight);
        let best = (0..seen.len()).min_by(|&i, &j| value(i).total_cmp(&value(j))).unwrap_or(0);
        let hopeful = |i: usize| {
            weight * seen[i].ar()
                < (2.0 * enough).min(1.5 * value(best)) + weight * CHART_LEVEL / 4.0
        };
        if seen.len() == 1 || !(0..seen.len()).any(hopeful) {
            return Ok(seen[best].clone());
        }
        let mut starts = Vec::new();
        for i in (0..seen.len()).filter(|&i| hopeful(i)) {
            if self.neighbours[i].iter().all(|&j| value(j) >= value(i)) {
                starts.push(seen[i].clone());
            }
            for &j in self.neighbours[i]
                .iter()
                .filter(|&&j| j > i || !hopeful(j) || !self.neighbours[j].contains(&i))
            {
                let sign = seen[i].place.dot(&seen[j].place).signum();
                if sign * seen[j].root * seen[i].root < 0.0 {
                    let between = |t: f64| {
                        self.read(&frame, &seen[i].place * (1.0 - t) + &seen[j].place * (sign * t))
                    };
                    let zero = try_root(
                        |t| between(t).map(|r| r.root),
                        (0.0, seen[i].root),
                        (1.0, sign * seen[j].root),
                        1e-3,
                    )?;
                    starts.push(between(zero)?);
                }
            }
        }
        sort_by_number(&mut starts, |start| start.value(weight));
        let (mut least, mut tried) = (seen[best].clone(), Vec::<Vector>::new());
        for start in starts {
            let place = start.place.normalize();
            let is_new = tried.iter().all(|earlier| earlier.dot(&place).abs() < 0.99);
            let promising = tried.is_empty()
                || weight * start.ar() < least.value(weight) + weight * CHART_LEVEL / 4.0;
            if is_new && promising && tried.len() < DESCENTS * (place.len() - 1) {
                tried.push(place);
                let found = self.descend(&frame, start, weight)?;
                least = if found.value(weight) < least.value(weight) { found } else { least };
            }
        }
        Ok(least)
    }
}
