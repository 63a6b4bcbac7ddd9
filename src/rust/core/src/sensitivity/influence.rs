//! 2SLS, the first-stage F and the AR test without each unit in turn, for one regressor.
//!
//! The rows are held in orthonormal coordinates, so the others' cross-products are the whole less a
//! unit's own. That gives the estimate and the iid statistics at no cost in the rows. A robust
//! statistic needs the new residuals, and so a pass; a screen only drops the unit's own score.

use crate::covariance::Coordinates;
use crate::distributions::fisher;
use crate::numeric::lanczos::NULL_EIGENVALUE;
use crate::numeric::linalg::{cross_product, unit};
use crate::numeric::triangular::{Whitener, cholesky_with, dot, invert_upper};
use crate::reduce::{Grouping, Rows};
use crate::{Matrix, Result, Runtime, Vector};

const UNITS_A_TASK: usize = 4096;

/// The covariance, with its usual small-sample factor.
#[derive(Clone, Copy, PartialEq)]
pub enum Errors {
    Iid,
    Hc0,
    Hc1,
    Clustered,
}

/// What the other units give. It is all NaN if they identify nothing.
#[derive(Clone, Copy)]
pub struct Removal {
    pub estimate: f64,
    pub f: f64,
    /// In its F form.
    pub ar: f64,
    pub p_value: f64,
    pub instruments: usize,
}

/// The sums of a sample. Its two series are the outcome under the null, and the regressor.
struct Sums {
    rows: usize,
    controls: usize,
    instruments: usize,
    /// Of the squares and the product of the series' fits on the instruments: `[ee, ex, xx]`.
    fitted: [f64; 3],
    /// Of the squares of their residuals.
    left: [f64; 2],
}

pub struct Influence {
    /// A column for each row: its controls, its instruments and its two residuals.
    rows: Matrix,
    groups: Grouping,
    controls: usize,
    /// The series' coefficients on the instruments.
    projected: Matrix,
    /// The cross-products of `rows`.
    whole: Matrix,
    beta: f64,
    errors: Errors,
    /// The parameters that absorbed effects cost.
    absorbed: f64,
}

impl Influence {
    /// Without `groups`, each row is a unit.
    pub fn new(
        rows: Rows,
        coordinates: &Coordinates,
        groups: Option<Grouping>,
        projected: &Matrix,
        (beta, errors, absorbed): (f64, Errors, f64),
    ) -> Result<Self> {
        let (layout, n) = (coordinates.layout, rows.design.rows());
        let basis = coordinates.orthonormal.column_iter();
        let mut columns: Vec<Vector> =
            basis.map(|column| coordinates.on_raw_columns(&column.into_owned())).collect();
        let null = coordinates.outcome_less(&Vector::from_element(1, beta));
        let series = [null, unit(layout.width(), layout.exogenous())];
        columns.extend(series.iter().map(|x| coordinates.residual(x, layout.exogenous())));
        let (size, rows) = (columns.len(), rows.combinations(&columns)?);
        let mut whole = Matrix::identity(size, size);
        let residuals = cross_product(&rows.rows_range(size - 2..).transpose());
        whole.view_mut((size - 2, size - 2), (2, 2)).copy_from(&residuals);
        Ok(Self {
            rows,
            groups: groups.unwrap_or_else(|| Grouping::new(0..n, n)),
            controls: size - 2 - projected.nrows(),
            projected: projected * Matrix::from_column_slice(2, 2, &[1.0, -beta, 0.0, 1.0]),
            whole,
            beta,
            errors,
            absorbed,
        })
    }

    pub fn count(&self) -> usize {
        self.groups.count()
    }

    fn row(&self, i: u32) -> &[f64] {
        &self.rows.as_slice()[i as usize * self.rows.nrows()..][..self.rows.nrows()]
    }

    fn exogenous(&self) -> usize {
        self.rows.nrows() - 2
    }

    /// The triangular factor without these rows, and the series' coefficients on its instruments. A
    /// direction that only they carry gets a row of zeros.
    fn factor_without(&self, members: &[u32]) -> Result<(Matrix, Matrix)> {
        let (l, p) = (self.controls, self.exogenous());
        let own = self.rows.select_columns(&Vec::from_iter(members.iter().map(|&i| i as usize)));
        let mut factor = &self.whole - &own * own.transpose();
        let floor = |j: usize| if j < p { NULL_EIGENVALUE } else { 0.0 };
        cholesky_with(&mut factor, |j, _, left| Ok(if left > floor(j) { left } else { 0.0 }))?;
        let projected =
            factor.view_range(l..p, l..p) * &self.projected + factor.view_range(l..p, p..);
        Ok((factor, projected))
    }

    fn sums_of(&self, removed: usize, factor: &Matrix, projected: &Matrix) -> Sums {
        let (l, p) = (self.controls, self.exogenous());
        let rank = |range: std::ops::Range<usize>| range.filter(|&j| factor[(j, j)] > 0.0).count();
        let fitted = projected.tr_mul(projected);
        Sums {
            rows: self.rows.ncols() - removed,
            controls: rank(0..l),
            instruments: rank(l..p),
            fitted: [fitted[0], fitted[1], fitted[3]],
            left: [p, p + 1].map(|j| factor.column(j).rows_range(p..).norm_squared()),
        }
    }

    /// The sums without a unit. `moments` gets the series' products with what the other rows'
    /// controls leave of the instruments. A single row that takes no rank has a closed form.
    fn sums_without(&self, members: &[u32], moments: &mut Matrix) -> Result<Sums> {
        let (l, p) = (self.controls, self.exogenous());
        if let [i] = *members {
            let (controls, q, v) = (&self.row(i)[..l], &self.row(i)[l..p], &self.row(i)[p..]);
            let short = 1.0 - dot(controls, controls);
            let long = short - dot(q, q);
            if long > 1e-4 {
                let column = |s: usize| &self.projected.as_slice()[s * (p - l)..][..p - l];
                let e = [0, 1].map(|s| v[s] + dot(q, column(s)));
                for (at, moment) in moments.iter_mut().enumerate() {
                    *moment = self.projected[at] - q[at % (p - l)] * e[at / (p - l)] / short;
                }
                let fitted = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| {
                    dot(column(a), column(b)) - e[a] * e[b] / short + v[a] * v[b] / long
                });
                let left = [0, 1].map(|s| self.whole[(p + s, p + s)] - v[s] * v[s] / long);
                let rows = self.rows.ncols() - 1;
                return Ok(Sums { rows, controls: l, instruments: p - l, fitted, left });
            }
        }
        let (factor, projected) = self.factor_without(members)?;
        *moments = factor.view_range(l..p, l..p).tr_mul(&projected);
        Ok(self.sums_of(members.len(), &factor, &projected))
    }

    /// `robust` has the two Wald statistics before any small-sample factor.
    fn removal(&self, sums: &Sums, units: usize, robust: [f64; 2]) -> Removal {
        let (n, k, g) = (sums.rows as f64, sums.instruments as f64, units as f64);
        let residual_df = n - sums.controls as f64 - k - self.absorbed;
        let df = if self.errors == Errors::Clustered { g - 1.0 } else { residual_df };
        let [ar, f] = [0, 1].map(|s| match self.errors {
            _ if k == 0.0 || residual_df < 1.0 || df < 1.0 => f64::NAN,
            Errors::Iid => sums.fitted[2 * s] / sums.left[s] * residual_df / k,
            Errors::Hc0 => robust[s] / k,
            Errors::Hc1 => robust[s] / k * residual_df / n,
            Errors::Clustered => robust[s] / k * residual_df / (n - 1.0) * (g - 1.0) / g,
        });
        let p_value = if ar.is_finite() { fisher(ar.max(0.0), k, df).upper } else { f64::NAN };
        let estimate = self.beta + sums.fitted[1] / sums.fitted[2];
        Removal { estimate, f, ar, p_value, instruments: sums.instruments }
    }

    /// Both series' covariances of the scores of all units but one. Each row is first multiplied by
    /// the columns of any `transform`, which give `k` instruments and two residuals.
    fn covariances(&self, skipped: usize, transform: Option<&Matrix>, k: usize) -> [Matrix; 2] {
        let mut sums = [(); 2].map(|()| Matrix::zeros(k, k));
        let mut scores = vec![0.0; 3 * k + 2];
        for group in (0..self.count()).filter(|&group| group != skipped) {
            self.scores(group, transform, &mut scores);
            for (sum, score) in sums.iter_mut().zip(scores.chunks_exact(k)) {
                for (column, b) in sum.as_mut_slice().chunks_exact_mut(k).zip(score) {
                    column.iter_mut().zip(score).for_each(|(sum, a)| *sum += a * b);
                }
            }
        }
        sums
    }

    /// Writes a unit's two scores to `out`, which has room for one more row after them.
    #[inline(always)]
    fn scores(&self, group: usize, transform: Option<&Matrix>, out: &mut [f64]) {
        let k = out.len() / 3;
        let (scores, row) = out.split_at_mut(2 * k);
        scores.fill(0.0);
        for &i in self.groups.members(group) {
            match transform {
                None => row.copy_from_slice(&self.row(i)[self.controls..]),
                Some(transform) => {
                    let columns = transform.as_slice().chunks_exact(transform.nrows());
                    row.iter_mut().zip(columns).for_each(|(x, c)| *x = dot(c, self.row(i)));
                }
            }
            for (score, v) in scores.chunks_exact_mut(k).zip(&row[k..]) {
                score.iter_mut().zip(&*row).for_each(|(sum, q)| *sum += q * v);
            }
        }
    }

    /// What a refit without the unit gives. An index past the last leaves none out.
    pub fn exact(&self, group: usize) -> Result<Removal> {
        let members = if group < self.count() { self.groups.members(group) } else { &[] };
        let (p, (factor, projected)) = (self.exogenous(), self.factor_without(members)?);
        let sums = self.sums_of(members.len(), &factor, &projected);
        let kept: Vec<usize> = (self.controls..p).filter(|&j| factor[(j, j)] > 0.0).collect();
        let (k, mut robust) = (kept.len(), [f64::NAN; 2]);
        if k > 0 && self.errors != Errors::Iid {
            let inverse = invert_upper(&factor.view_range(..p, ..p).into_owned());
            let mut transform = inverse.select_columns(&kept).resize(p + 2, k + 2, 0.0);
            transform.view_range_mut(..p, k..).copy_from(&-(inverse * factor.view_range(..p, p..)));
            transform.view_range_mut(p.., k..).fill_with_identity();
            let g = projected.select_rows(&Vec::from_iter(kept.iter().map(|j| j - self.controls)));
            for (s, covariance) in
                self.covariances(group, Some(&transform), k).into_iter().enumerate()
            {
                let wald = |whitener: Whitener| whitener.whiten(g.column(s).into()).norm_squared();
                robust[s] = Whitener::new(covariance).map_or(f64::NAN, wald);
            }
        }
        Ok(self.removal(&sums, self.count() - usize::from(group < self.count()), robust))
    }

    /// Every unit's removal. The estimates and iid statistics are exact, and the rest approximate.
    pub fn screen(&self, runtime: &Runtime) -> Result<Vec<Removal>> {
        let (k, count) = (self.projected.nrows(), self.count());
        let standards = (self.errors != Errors::Iid).then(|| {
            self.covariances(count, None, k).map(|sum| invert_upper(&Whitener::lenient(sum).factor))
        });
        let parts = runtime.map(count.div_ceil(UNITS_A_TASK), |task, _| {
            let (mut moments, mut scores) = (Matrix::zeros(k, 2), vec![0.0; 3 * k + 2]);
            let without = |group: usize| {
                let sums = self.sums_without(self.groups.members(group), &mut moments)?;
                let robust = standards.as_ref().map_or([f64::NAN; 2], |standards| {
                    self.scores(group, None, &mut scores);
                    let own = |s: usize| (&moments.as_slice()[s * k..][..k], &scores[s * k..][..k]);
                    [0, 1].map(|s| wald_without(&standards[s], own(s)))
                });
                Ok(self.removal(&sums, count - 1, robust))
            };
            let groups = task * UNITS_A_TASK..count.min((task + 1) * UNITS_A_TASK);
            groups.map(without).collect::<Result<Vec<_>>>()
        })?;
        Ok(parts.concat())
    }
}

/// `g' (S - s s')⁻¹ g`, where `S⁻¹ = standard standard'`, by Sherman and Morrison's formula.
fn wald_without(standard: &Matrix, (g, s): (&[f64], &[f64])) -> f64 {
    let (mut gg, mut gs, mut ss) = (0.0, 0.0, 0.0);
    for column in standard.as_slice().chunks_exact(g.len()) {
        let (g, s) = (dot(column, g), dot(column, s));
        (gg, gs, ss) = (gg + g * g, gs + g * s, ss + s * s);
    }
    gg + gs * gs / (1.0 - ss).max(NULL_EIGENVALUE)
}
