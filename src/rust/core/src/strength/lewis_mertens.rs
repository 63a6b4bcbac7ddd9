//! Lewis and Mertens's test of the absolute bias of 2SLS, for any number of regressors.
//!
//! The regressors are standardised so that the traces of their first stages' covariances are `k I`.
//! `J[a][c]` is the covariance of first stage `a` with standardised reduced form `c`.

use crate::distributions::chi_square_critical;
use crate::model::chart::Chart;
use crate::model::moments::Moments;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::climb::climb;
use crate::numeric::linalg::{cross_product, eigen, orthonormalise};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{FIXED_SEED, Stream};
use crate::numeric::triangular::{Whitener, invert_upper};
use crate::{Error, Matrix, Result, Runtime, Vector};

/// The sharp bound has local maxima.
const STARTS: usize = 48;
const POLISHED: usize = 3;
/// With one instrument 2SLS has no mean, and its median bias is this share of the bound.
const MEDIAN_SHARE: f64 = 0.455;

/// The statistic, and its critical values from the sharp and the simplified bound on the bias.
pub struct LewisMertens {
    pub statistic: f64,
    pub sharp: f64,
    pub simplified: f64,
}

fn spectral_norm(a: &Matrix) -> f64 {
    eigen(cross_product(a)).0.max().max(0.0).sqrt()
}

fn inverse_root(covariance: Matrix) -> Result<Matrix> {
    let whitener = Whitener::dropping(covariance, 1e-13);
    if whitener.least_pivot > 0.0 {
        Ok(invert_upper(&whitener.factor))
    } else {
        Err(Error::SingularCovariance)
    }
}

struct Blocks {
    blocks: Vec<Vec<Matrix>>,
    traces: Matrix,
}

impl Blocks {
    fn new(moments: &Moments, rows: &Matrix, columns: &Matrix) -> Self {
        let block =
            |a: usize, c: usize| moments.block(&rows.column(a).into(), &columns.column(c).into());
        let blocks: Vec<Vec<Matrix>> = (0..rows.ncols())
            .map(|a| (0..columns.ncols()).map(|c| block(a, c)).collect())
            .collect();
        Self {
            traces: Matrix::from_fn(rows.ncols(), columns.ncols(), |a, c| blocks[a][c].trace()),
            blocks,
        }
    }

    /// The norm of the matrix with a column for each `c`, which lists the entries of its blocks.
    fn stacked_norm(&self, transform: impl Fn(&Matrix) -> Matrix) -> f64 {
        let count = self.traces.ncols();
        let mut gram = Matrix::zeros(count, count);
        for row in &self.blocks {
            let row: Vec<Matrix> = row.iter().map(&transform).collect();
            gram += Matrix::from_fn(count, count, |i, j| row[i].dot(&row[j]));
        }
        eigen(gram).0.max().max(0.0).sqrt()
    }

    /// The Nagar bias's norm when the first stage spans `frame`, and its gradient along the frames.
    fn bias(&self, frame: &Matrix) -> (f64, Matrix) {
        let images: Vec<Vec<Matrix>> =
            self.blocks.iter().map(|row| row.iter().map(|j| j * frame).collect()).collect();
        let mut bias = self.traces.clone();
        for (a, c) in (0..bias.nrows()).flat_map(|a| (0..self.traces.ncols()).map(move |c| (a, c)))
        {
            bias[(a, c)] -= frame.dot(&images[a][c]);
            bias.column_mut(c).gemv_tr(-1.0, frame, &images[a][c].column(a), 1.0);
        }
        let (values, vectors) = eigen(&bias * bias.transpose());
        let (left, norm) =
            (vectors.column(values.imax()).into_owned(), values.max().max(1e-300).sqrt());
        let (right, along) = (bias.tr_mul(&left) / norm, frame * &left);
        let mut gradient = Matrix::zeros(frame.nrows(), frame.ncols());
        for (a, c) in (0..bias.nrows()).flat_map(|a| (0..right.len()).map(move |c| (a, c))) {
            let (block, image) = (&self.blocks[a][c], &images[a][c]);
            gradient -= (image + block.tr_mul(frame)) * (left[a] * right[c]);
            gradient.ger(-right[c], &image.column(a), &left, 1.0);
            gradient.column_mut(a).gemv_tr(-right[c], block, &along, 1.0);
        }
        let inward = frame.tr_mul(&gradient);
        (norm, gradient - frame * (&inward + inward.transpose()) * 0.5)
    }

    fn sharp(&self, k: usize, runtime: &Runtime) -> Result<f64> {
        let m = self.traces.nrows();
        let mut found = runtime.map_part(STARTS, |start| {
            let frame =
                orthonormalise(&Stream::new(FIXED_SEED, start).normal_matrix(k, m), |_| 0.0).q;
            Ok(climb(&|frame| self.bias(frame), frame, 1e-3, 40))
        })?;
        sort_by_number(&mut found, |entry| -entry.0);
        let polished = runtime.map_part(POLISHED, |i| {
            Ok(climb(&|frame| self.bias(frame), found[i].1.clone(), 1e-7, 400).0)
        })?;
        Ok(polished.into_iter().fold(0.0, f64::max) / (k as f64).sqrt())
    }
}

/// The norms of the matrices of block traces of the first three powers of the first stages'
/// covariance, and that covariance's own norm.
fn cumulant_norms(own: &Blocks) -> ([f64; 3], f64) {
    let (m, k) = (own.blocks.len(), own.blocks[0][0].nrows());
    let whole = Matrix::from_fn(m * k, m * k, |i, j| own.blocks[i / k][j / k][(i % k, j % k)]);
    let squared = &whole * &whole;
    let traces = |a: &Matrix| {
        spectral_norm(&Matrix::from_fn(m, m, |i, j| {
            a.columns(i * k, k).dot(&whole.columns(j * k, k))
        }))
    };
    (
        [spectral_norm(&own.traces), traces(&whole), traces(&squared)],
        whole.symmetric_eigenvalues().max(),
    )
}

/// Imhof's three-cumulant quantile, at its largest over the skewness that the bounds allow.
fn critical(k: f64, (norms, largest): ([f64; 3], f64), ratio: f64, alpha: f64) -> f64 {
    let cumulant = |j: i32| norms[j as usize - 1] + f64::from(j) * k * ratio * largest.powi(j - 1);
    let (variance, third) = (2.0 * cumulant(2), 8.0 * cumulant(3));
    let least = 8.0 * variance.powi(3) / (third * third);
    let standard = |df: f64| (chi_square_critical(alpha, df) - df) / (2.0 * df).sqrt();
    let larger = std::iter::successors(Some(least), |df| (*df < 2.0).then_some(1.02 * df));
    (cumulant(1) + variance.sqrt() * larger.map(standard).fold(f64::MIN, f64::max)) / k
}

/// The test that the bias exceeds `tolerated`, at level `alpha`.
pub fn test(
    form: &ReducedForm,
    tolerated: f64,
    alpha: f64,
    runtime: &Runtime,
) -> Result<LewisMertens> {
    let form = &form.in_basis(&Chart::identified(form)?.basis);
    let (m, k) = (form.regressors(), form.instruments as f64);
    // In the chart, the regressors come first.
    let omega = cross_product(&form.residual) / form.divisor;
    let traces = form.robust.as_ref().map_or(&omega * k, Moments::trace_form);
    let standard = inverse_root(traces.view((0, 0), (m, m)).into_owned())?.insert_row(m, 0.0);
    let statistic = eigen(cross_product(&(&form.projected * &standard))).0.min();
    let scale = spectral_norm(&(&form.residual * &standard)) / form.divisor.sqrt();
    let (rows, columns) = (standard * k.sqrt(), inverse_root(omega.clone())? * scale);

    let (spare, share) = (k - m as f64 - 1.0, (2.0 * (m + 1) as f64 / k).sqrt());
    let (bounds, sharp, norms) = match &form.robust {
        Some(moments) => {
            let blocks = Blocks::new(moments, &rows, &columns);
            let centred = |j: &Matrix| {
                Matrix::from_diagonal(&Vector::repeat(j.nrows(), j.trace() / (m + 1) as f64)) - j
            };
            let bounds = [share * blocks.stacked_norm(centred), blocks.stacked_norm(Matrix::clone)];
            let sharp =
                (spare > 0.0).then(|| blocks.sharp(form.instruments, runtime)).transpose()?;
            (bounds, sharp, cumulant_norms(&Blocks::new(moments, &rows, &rows)))
        }
        None => {
            let norm = spectral_norm(&(rows.transpose() * &omega * columns)) * k.sqrt();
            let bounds = [share * spare.abs() / (m + 1) as f64 * norm, norm];
            (bounds, (spare > 0.0).then(|| spare / k * norm), ([k; 3], 1.0))
        }
    };
    let simplified = if spare > 0.0 { bounds[0].min(bounds[1]) } else { bounds[0].max(bounds[1]) };
    let tolerated = if k == 1.0 { tolerated / MEDIAN_SHARE } else { tolerated };
    let at = |bound: f64| critical(k, norms, bound / tolerated, alpha);
    Ok(LewisMertens {
        statistic,
        sharp: at(sharp.unwrap_or(simplified)),
        simplified: at(simplified),
    })
}
