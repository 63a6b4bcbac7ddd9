//! Covariances, absorbed effects and the jackknife, against dense algebra on the rows.

mod common;

use common::near;
use girtest_core::absorb::{Effects, Factor, Swept};
use girtest_core::covariance::cluster::Clusters;
use girtest_core::covariance::independent::Independent;
use girtest_core::covariance::serial::Serial;
use girtest_core::covariance::spatial::Spatial;
use girtest_core::covariance::{ScorePlan, ScoreSums, Series};
use girtest_core::many::{Spaces, Span, Variant};
use girtest_core::numeric::linalg::unit;
use girtest_core::numeric::random::Stream;
use girtest_core::reduce::{Design, Grouping, Piece, Rows, Values};
use girtest_core::{Matrix, Runtime, Vector};
use std::sync::Arc;

const N: usize = 90;

fn design(matrix: &Matrix) -> Design<'_> {
    let piece = Piece::Numeric { values: Values::Real(matrix.as_slice()), width: matrix.ncols() };
    Design::new(&[vec![piece]], N, None, None).unwrap()
}

fn factor(codes: &[i32]) -> Factor<'_> {
    Factor { codes, intercept: true, slopes: vec![] }
}

/// The projection on some factors' dummies.
fn hat(factors: &[&[i32]]) -> Matrix {
    let shared = |i: usize, j: usize| factors.iter().filter(|f| f[i] == f[j]).count() as f64;
    let eigen = Matrix::from_fn(N, N, shared).symmetric_eigen();
    let kept = Matrix::from_diagonal(&eigen.eigenvalues.map(|x| f64::from(x > 1e-8)));
    &eigen.eigenvectors * kept * eigen.eigenvectors.transpose()
}

#[test]
fn each_covariance_weighs_every_pair_of_rows_by_its_kernel() {
    let (data, runtime) = (Stream::new(1, 0).normal_matrix(N, 3), Runtime::new(2, None));
    let design = design(&data);
    let rows = Rows { design: &design, runtime: &runtime };
    let coefficients = Matrix::from_column_slice(3, 1, &[0.5, -1.0, 2.0]);
    let scores = Matrix::from_diagonal(&(&data * &coefficients).column(0)) * &data;
    let series = vec![Series::new(coefficients, None)];
    let plan = ScorePlan { basis: vec![0, 1, 2], series };
    let check = |sums: &dyn ScoreSums, kernel: &dyn Fn(usize, usize) -> f64| {
        let dense = scores.transpose() * Matrix::from_fn(N, N, kernel) * &scores;
        let found = &sums.score_products(&Matrix::zeros(3, 0), &plan).unwrap()[0];
        assert!((found - &dense).amax() < 1e-10 * dense.amax());
    };
    check(&Independent { rows, effects: None, power: 0, measured: None }, &|i, j| {
        f64::from(i == j)
    });
    let ids: Vec<i32> = (0..N as i32).map(|i| 1 + i * i % 11).collect();
    check(&Clusters { rows, ids: &ids, measured: None }, &|i, j| {
        f64::from(i * i % 11 == j * j % 11)
    });
    for (count, step) in [(2, 1), (45, 7), (60, 1), (90, 7)] {
        let ids: Vec<i32> = (0..N as i32).map(|i| 1 + i * step % count).collect();
        check(&Clusters { rows, ids: &ids, measured: None }, &|i, j| f64::from(ids[i] == ids[j]));
    }
    let bartlett = |i: usize, j: usize| (1.0 - i.abs_diff(j) as f64 / 5.0).max(0.0);
    check(&Serial { rows, lag: 4, periods: None }, &bartlett);
    let latitude: Vec<f64> = (0..N).map(|i| 0.001 * i as f64).collect();
    let (latitude, longitude) = (latitude.as_slice(), &[0.2; N][..]);
    let spatial = Spatial { rows, latitude, longitude, reach: 0.0035, spherical: true };
    check(&spatial, &|i, j| f64::from(i.abs_diff(j) <= 3));
}

#[test]
fn absorbing_is_the_projection_on_the_dummies() {
    let runtime = Runtime::new(2, None);
    for seed in 0..6 {
        let first: Vec<i32> = (0..N as i32).map(|i| 1 + i / 3).collect();
        let second: Vec<i32> = (0..N as i32).map(|i| 1 + (i + seed) / 6).collect();
        let effects = Effects::new(&[factor(&first), factor(&second)], N, None, &runtime).unwrap();
        let (data, hat) = (Stream::new(2, 0).normal_matrix(N, 2), hat(&[&first, &second]));
        let (effects, design) = (Arc::new(effects), design(&data));
        let fit =
            Swept::new(effects.clone(), Rows { design: &design, runtime: &runtime }, None, false);
        let rows = Rows { design: &design.less(Arc::new(fit.unwrap())), runtime: &runtime };
        let swept = rows.combinations(&[unit(2, 0), unit(2, 1)]).unwrap().transpose();
        assert!((swept - (&data - &hat * &data)).amax() < 1e-9);
        near(effects.rank as f64, hat.trace(), 1e-9);
        let leverage = effects.hat(&runtime).unwrap().diagonal(&runtime).unwrap();
        assert!((Vector::from_vec(leverage) - hat.diagonal()).amax() < 1e-9);
    }
}

#[test]
fn jackknife_scores_leave_out_a_rows_own_product() {
    let runtime = Runtime::serial();
    let judges: Vec<i32> = (0..N as i32).map(|i| 1 + (i * i / 700).min(9)).collect();
    let constant = [1; N];
    let span = |codes| Span { factors: vec![factor(codes)], columns: vec![] };
    let spaces = Spaces::new(N, &span(&constant), &span(&judges), None, &runtime).unwrap();
    let (all, controls) = (hat(&[&judges]), hat(&[&constant]));
    let (p, m) = (&all - &controls, Matrix::identity(N, N) - all);
    let theta = Matrix::from_diagonal(&p.diagonal().component_div(&m.diagonal()));
    for seed in 0..5 {
        let mut stream = Stream::new(seed, 0);
        let mut centred = || (Matrix::identity(N, N) - &controls) * stream.normal_vector(N);
        let (y, x) = (centred(), centred());
        let jackknife = spaces.jackknife(y.as_slice(), x.as_slice(), &runtime).unwrap().unwrap();
        let estimate = |t: f64| jackknife.scaling.centre + jackknife.scaling.scale * t;
        let ratio = |weights: Matrix| {
            assert!(weights.diagonal().amax() < 1e-10);
            y.dot(&(&weights * &x)) / x.dot(&(&weights * &x))
        };
        let own = jackknife.score(&runtime).unwrap();
        assert_eq!(own.variant, Variant::Fejiv);
        near(estimate(-own.score[0] / own.score[1]), ratio(&p - &m * &theta * &m), 1e-8);
        let apart = jackknife.clustered_score(&Grouping::new(0..N, N), &runtime).unwrap();
        near(estimate(-apart.score[0] / apart.score[1]), ratio(&p - &theta * &m), 1e-8);
        let theirs = jackknife.mikusheva_sun(&runtime).unwrap().numerator;
        let hollow = &p - Matrix::from_diagonal(&p.diagonal());
        near(estimate(-theirs[1] / theirs[2] / 2.0), ratio(hollow), 1e-8);
    }
}
