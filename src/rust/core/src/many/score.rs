//! The jackknife score for independent rows.
//!
//! `C = P - M diag(θ) M` has a zero diagonal if `(M∘M) θ = diag P`, and it annihilates the controls.
//! So `e'Cx` has mean zero under the null, however many instruments and controls there are.

use super::arrow::{Arrow, Split};
use super::{Jackknife, Score, Variant, squared_norm};
use crate::numeric::triangular::dot;
use crate::{Error, Result, Runtime, Vector};

/// From this leverage on, the equations for θ need not have a solution.
const SOLVABLE: f64 = 0.5 - 1e-9;
const MAX_STEPS: usize = 500;

/// A diagonal `A` as the pair sums need it.
struct Diagonal {
    values: Vector,
    /// `U' A θʲ U` for `j` of 0, 1 and 2.
    powers: Vec<Split>,
    /// `K U'AU`, where `C + diag(θ) = U K U' + diag(θ) UU' + UU' diag(θ)`.
    through: Split,
}

impl Jackknife<'_> {
    /// The default score, or Kolesár's if its weights cannot be had.
    pub fn score(&self, runtime: &Runtime) -> Result<Score> {
        let saturated = self.spaces.all.rank == self.leverage.len();
        let solvable = saturated || self.leverage.iter().all(|&h| h < SOLVABLE);
        match solvable.then(|| Arrow::new(self.spaces)).flatten() {
            Some(arrow) => self.fejiv(&arrow, &self.theta(&arrow, saturated, runtime)?, runtime),
            None => self.ujive(),
        }
    }

    /// By conjugate gradients. The start is the answer if each cell has a dummy of its own.
    fn theta(&self, arrow: &Arrow, saturated: bool, runtime: &Runtime) -> Result<Vector> {
        let (cells, h) = (&self.spaces.cells, Vector::from_column_slice(&self.leverage));
        let (p, m) = (&h - Vector::from_column_slice(&self.control_leverage), h.map(|h| 1.0 - h));
        let mut theta = p.component_div(&m);
        if saturated {
            return Ok(cells.repeat(theta.as_slice()));
        }
        let multiply = |t: &Vector| {
            let forms = arrow.quadratic_forms(&arrow.weighted(t.as_slice(), runtime)?, runtime)?;
            Ok(Vector::from_vec(cells.per_row(forms)) + t.zip_map(&h, |t, h| (1.0 - 2.0 * h) * t))
        };
        let inner = |a: &Vector, b: &Vector| dot(a.component_mul(b).as_slice(), &cells.counts);
        let (mut left, mut direction) = (&p - multiply(&theta)?, Vector::zeros(h.len()));
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            if left.amax() <= 1e-11 * p.amax() {
                return Ok(cells.repeat(theta.as_slice()));
            }
            let scaled = left.zip_map(&m, |r, m| r / (m * m));
            let gradient = inner(&left, &scaled);
            direction =
                scaled + direction * (gradient / std::mem::replace(&mut previous, gradient));
            let image: Vector = multiply(&direction)?;
            let step = gradient / inner(&direction, &image);
            theta += &direction * step;
            left -= image * step;
        }
        Err(Error::NoConvergence("the jackknife's weights"))
    }

    /// One variance imposes the null and a constant effect (Matsushita and Otsu); the other lets the
    /// effect vary (Yap).
    fn fejiv(&self, arrow: &Arrow, theta: &Vector, runtime: &Runtime) -> Result<Score> {
        let (y, x, cells) = (&self.outcome, &self.regressor, &self.spaces.cells);
        let (my, mx) = (self.residual(y)?, self.residual(x)?);
        let weigh =
            |v: &Vector, mv: &Vector| Ok(v - mv - self.residual(&theta.component_mul(mv))?);
        let (cy, cx): (Vector, Vector) = (weigh(y, &my)?, weigh(x, &mx)?);

        let in_basis = |a: &Vector| arrow.weighted(&cells.per_row(cells.sums(a)), runtime);
        let kernel = arrow.instruments_less(Some(&in_basis(theta)?));
        let diagonal = |a: &Vector, b: &Vector| {
            let values = a.component_mul(b);
            let once = values.component_mul(theta);
            let powers =
                vec![in_basis(&values)?, in_basis(&once)?, in_basis(&once.component_mul(theta))?];
            Ok(Diagonal { through: arrow.product(&kernel, &powers[0]), values, powers })
        };
        // The sum over different rows of C² a b.
        let pair = |a: &Diagonal, b: &Diagonal| {
            let trace = |x, y| arrow.trace(x, y);
            let own = a.values.component_mul(theta).dot(&b.values.component_mul(theta));
            trace(&a.through, &b.through)
                + trace(&a.powers[2], &b.powers[0])
                + trace(&a.powers[0], &b.powers[2])
                + 2.0
                    * (trace(&b.through, &a.powers[1])
                        + trace(&a.through, &b.powers[1])
                        + trace(&a.powers[1], &b.powers[1]))
                - own
        };

        let scale = self.by_row(|h, p| (1.0 - h + p).sqrt().recip());
        let (a, b) = (y.component_mul(&scale), x.component_mul(&scale));
        let (ab, bb): (Diagonal, Diagonal) = (diagonal(&a, &b)?, diagonal(&b, &b)?);
        let [n0, n1, n2] = squared_norm(&cx.component_mul(&a), &cx.component_mul(&b));
        let null = [n0 + pair(&ab, &ab), n1 - 2.0 * pair(&ab, &bb), n2 + pair(&bb, &bb)];

        let scale = self.by_row(|h, _| (1.0 - h).sqrt().recip());
        let (u, v) = (my.component_mul(&scale), mx.component_mul(&scale));
        let (uu, uv, vv) = (diagonal(&u, &u)?, diagonal(&u, &v)?, diagonal(&v, &v)?);
        let [v0, v1, v2] = squared_norm(
            &(cx.component_mul(&u) + cy.component_mul(&v)),
            &(cx.component_mul(&v) * 2.0),
        );
        let varying = [
            v0 - pair(&uu, &vv) - pair(&uv, &uv),
            v1 + 4.0 * pair(&uv, &vv),
            v2 - 2.0 * pair(&vv, &vv),
        ];
        Ok(Score {
            variant: Variant::Fejiv,
            score: [y.dot(&cx), -x.dot(&cx)],
            variances: vec![null, varying],
            instrument: cx,
        })
    }

    fn ujive(&self) -> Result<Score> {
        let ratio = self.by_row(|h, p| p / (1.0 - h));
        let (my, mx) = (self.residual(&self.outcome)?, self.residual(&self.regressor)?);
        let own = [&self.outcome, &self.regressor, &mx].map(|v| ratio.component_mul(v));
        Ok(self.leaving_out(own, &my, &mx)?.0)
    }

    /// For `G = P - D M`, given `D'y`, `D'x` and `D M x`: the score, and each row's share of its
    /// error at `t = 0` and against `-t`.
    pub(super) fn leaving_out(
        &self,
        [dy, dx, dmx]: [Vector; 3],
        my: &Vector,
        mx: &Vector,
    ) -> Result<(Score, [Vector; 2])> {
        let (y, x) = (&self.outcome, &self.regressor);
        let gx = x - mx - dmx;
        let share = |e: &Vector, me: &Vector, de: &Vector| {
            Ok(gx.component_mul(e) + (e - me - self.residual(de)?).component_mul(mx))
        };
        let [a, b]: [Vector; 2] = [share(y, my, &dy)?, share(x, mx, &dx)?];
        let (score, variances) = ([y.dot(&gx), -x.dot(&gx)], vec![squared_norm(&a, &b)]);
        Ok((Score { variant: Variant::Ujive, score, variances, instrument: gx }, [a, b]))
    }
}
