//! Quadrics and their projections: Theorem 5.1 of Dufour and Taamouti.

use super::{Ellipsoid, Intervals};
use crate::numeric::linalg::{complement_of, congruence, eigen};
use crate::{Matrix, Vector};

/// An eigenvalue below this share of the matrix's size is zero.
const ZERO_EIGENVALUE: f64 = 1e-12;
/// So is a component along a null vector below this share, since null vectors are less exact.
const ZERO_COMPONENT: f64 = 1e-9;

/// `{x : x' a x + b' x + c <= 0}`, held in balanced units so that no tolerance depends on the
/// caller's.
#[derive(Debug, Clone)]
pub struct Quadric {
    a: Matrix,
    b: Vector,
    c: f64,
    /// The caller's coordinates are these times ours.
    units: Vector,
}

/// A power of two near `x`, by which scaling is exact.
fn power_of_two(x: f64) -> f64 {
    x.log2().round().exp2()
}

/// Units that bring the largest entry of each row of `a` near one. They start from the diagonal
/// where that is safe, because such a start does not depend on the caller's units.
fn balancing_units(a: &Matrix, b: &Vector) -> Vector {
    let p = b.len();
    let from_diagonal =
        a.diagonal().map(|d| if d == 0.0 { 1.0 } else { power_of_two(d.abs().powf(-0.5)) });
    let largest = |units: &Vector, i: usize| {
        (0..p).map(|j| (a[(i, j)] * units[i] * units[j]).abs()).fold(0.0, f64::max)
    };
    let safe = (0..p).all(|i| largest(&from_diagonal, i) < 1e4);
    let mut units = if safe { from_diagonal } else { Vector::from_element(p, 1.0) };
    for _ in 0..30 {
        units = Vector::from_fn(p, |i, _| match largest(&units, i) {
            0.0 => units[i],
            size => units[i] / size.sqrt(),
        });
    }
    let is_linear: Vec<bool> = (0..p).map(|i| largest(&units, i) == 0.0).collect();
    let slope =
        (0..p).filter(|&i| !is_linear[i]).map(|i| (b[i] * units[i]).abs()).fold(0.0, f64::max);
    for i in (0..p).filter(|&i| is_linear[i] && b[i] != 0.0) {
        units[i] = if slope > 0.0 { slope } else { 1.0 } / b[i].abs();
    }
    units.map(power_of_two)
}

/// `value`, or zero if it is within `tolerance`.
fn snap(value: f64, tolerance: f64) -> f64 {
    if value.abs() <= tolerance { 0.0 } else { value }
}

impl Quadric {
    /// From coefficients in any units. Only the symmetric part of `a` counts.
    pub fn new(a: &Matrix, b: &Vector, c: f64) -> Self {
        let a = (a + a.transpose()) * 0.5;
        let units = balancing_units(&a, b);
        let a = a.component_mul(&(&units * units.transpose()));
        Self { a, b: b.component_mul(&units), c, units }
    }

    /// From the quadratic form in `(x, 1)`, whose entries are already of order one.
    pub fn from_balanced_form(form: &Matrix) -> Self {
        let p = form.nrows() - 1;
        let (a, b) = (form.view((0, 0), (p, p)).into_owned(), form.column(p).rows(0, p) * 2.0);
        Self { a, b, c: form[(p, p)], units: Vector::from_element(p, 1.0) }
    }

    fn size(&self) -> f64 {
        self.a.norm().max(1.0)
    }

    /// The values that `w' x` takes on the set, for `w` not zero.
    pub fn project(&self, w: &Vector) -> Intervals {
        let w = w.component_mul(&self.units);
        let (length, along) = (w.norm(), w.normalize());
        let across = complement_of(&along);
        let (curvatures, vectors) = eigen(congruence(&self.a, &across));
        let (size, directions) = (self.size(), across * vectors);
        if curvatures.iter().any(|&d| d < -ZERO_EIGENVALUE * size) {
            return Intervals::whole();
        }
        let pull = &self.a * &along;
        let (mixed, linear) = (directions.tr_mul(&pull), directions.tr_mul(&self.b));

        // Minimise over the curved directions, and track the size of what cancels.
        let (mut a, mut b, mut c) = (along.dot(&pull), along.dot(&self.b), self.c);
        let (mut lever, mut reach) = (1.0, 0.0);
        let mut flat = Vec::new();
        for (i, &d) in curvatures.iter().enumerate() {
            if d > ZERO_EIGENVALUE * size {
                a -= mixed[i] * mixed[i] / d;
                b -= mixed[i] * linear[i] / d;
                c -= 0.25 * linear[i] * linear[i] / d;
                lever += (mixed[i] / d).abs();
                reach += (linear[i] / d).abs();
            } else {
                flat.push(i);
            }
        }
        let slope_size = self.b.norm() + size * reach;
        let a = snap(a, ZERO_EIGENVALUE * size * lever * lever);
        let b = if a == 0.0 { snap(b, ZERO_COMPONENT * slope_size * lever) } else { b };
        let c_noise = ZERO_EIGENVALUE * (self.c.abs() + slope_size * reach);
        let c = if a == 0.0 { snap(c, c_noise) } else { c };

        // Along a flat direction the form is linear, and falls without end unless its slope
        // `2 mixed t + linear` is zero. That gives the theorem's sets S1 and S2.
        let (mixed, linear) = (mixed.select_rows(&flat), linear.select_rows(&flat));
        let is_zero = |slope: &Vector, scale: f64| slope.norm() <= ZERO_COMPONENT * scale;
        let set = if is_zero(&mixed, size) {
            if is_zero(&linear, self.b.norm()) {
                Intervals::quadratic(a, b, c)
            } else {
                Intervals::whole()
            }
        } else {
            let t = -0.5 * mixed.dot(&linear) / mixed.norm_squared() + 0.0;
            let level = is_zero(&(&mixed * (2.0 * t) + &linear), self.b.norm());
            let noise = c_noise + ZERO_EIGENVALUE * ((a * t * t).abs() + (b * t).abs());
            if level && (a * t + b) * t + c > noise {
                Intervals::punctured(t)
            } else {
                Intervals::whole()
            }
        };
        set.affine(0.0, length)
    }

    /// Whether no point satisfies the inequality.
    pub fn is_empty(&self) -> bool {
        self.project(&crate::numeric::linalg::unit(self.b.len(), 0)).0.is_empty()
    }

    /// The stationary point and the inverse root of `a`, if `a` is positive definite.
    fn principal(&self) -> Option<(Vector, Matrix)> {
        let (curvatures, vectors) = eigen(self.a.clone());
        if curvatures.min() <= ZERO_EIGENVALUE * self.size() {
            return None;
        }
        let root = vectors * Matrix::from_diagonal(&curvatures.map(|d| d.powf(-0.5)));
        Some((&root * root.tr_mul(&self.b) * -0.5, root))
    }

    /// The centre `-a⁻¹ b / 2`, if `a` is positive definite.
    pub fn centre(&self) -> Option<Vector> {
        self.principal().map(|(centre, _)| centre.component_mul(&self.units))
    }

    /// The set as an ellipsoid, if it is one with a volume.
    pub fn ellipsoid(&self) -> Option<Ellipsoid> {
        let (centre, root) = self.principal()?;
        let depth = -0.5 * self.b.dot(&centre) - self.c;
        let axes = Matrix::from_diagonal(&self.units) * root * depth.max(0.0).sqrt();
        Ellipsoid::new(centre.component_mul(&self.units), axes).ok()
    }
}
