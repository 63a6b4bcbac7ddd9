//! Covariances, absorbed effects and the jackknife, against dense algebra on the rows.

mod common;

use common::near;
use girtest_core::absorb::summed::{UnitSums, unit_points};
use girtest_core::absorb::{Effects, Factor, Swept};
use girtest_core::covariance::Measured;
use girtest_core::covariance::cluster::Clusters;
use girtest_core::covariance::independent::Independent;
use girtest_core::covariance::serial::Serial;
use girtest_core::covariance::spatial::Spatial;
use girtest_core::covariance::{Projection, ScorePlan, ScoreSums, Series};
use girtest_core::many::{Spaces, Span, Variant};
use girtest_core::numeric::linalg::unit;
use girtest_core::numeric::random::Stream;
use girtest_core::reduce::{Design, Grouping, Piece, Rows, Values};
use girtest_core::{Matrix, Runtime, Vector};
use std::sync::{Arc, OnceLock};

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

/// Enough rows for two halves of many blocks.
const LONG: usize = 20_000;

fn long_design(matrix: &Matrix) -> Design<'_> {
    let piece = Piece::Numeric { values: Values::Real(matrix.as_slice()), width: matrix.ncols() };
    Design::new(&[vec![piece]], LONG, None, None).unwrap()
}

/// Ids from 1 in a random order, with none unused.
fn scattered_ids(count: usize, seed: u64) -> Vec<i32> {
    let mut stream = Stream::new(seed, 1);
    let id = |row| if row < count { row } else { (stream.uniform() * count as f64) as usize };
    (0..LONG).map(id).map(|id| id as i32 + 1).collect()
}

#[test]
fn every_way_of_summing_clusters_gives_their_scores_and_leverage() {
    let (data, runtime) = (Stream::new(6, 0).normal_matrix(LONG, 3), Runtime::new(2, None));
    let design = long_design(&data);
    let residuals = Matrix::from_column_slice(3, 2, &[0.5, -1.0, 2.0, 1.0, 0.0, 1.0]);
    let series = vec![Series::new(residuals.clone(), None)];
    let (plan, errors) = (ScorePlan { basis: vec![0, 1, 2], series }, &data * residuals);
    for count in [7, 900, 1500, 9000, LONG] {
        let ids = scattered_ids(count, 1);
        let (mut sums, mut leverage) = (Matrix::zeros(count, 6), Vector::zeros(count));
        for (row, &id) in ids.iter().enumerate() {
            (0..6).for_each(|j| {
                sums[(id as usize - 1, j)] += errors[(row, j / 3)] * data[(row, j % 3)]
            });
            leverage[id as usize - 1] += data[(row, 0)].powi(2);
        }
        let projection = Projection::new(&Matrix::identity(3, 1), &[0, 1, 2], 3);
        let measured = Measured { projection, sums: OnceLock::new() };
        let rows = Rows { design: &design, runtime: &runtime };
        let clusters = Clusters { rows, ids: &ids, measured: Some(&measured) };
        let found = &clusters.score_products(&Matrix::zeros(3, 0), &plan).unwrap()[0];
        assert!((found - sums.tr_mul(&sums)).amax() < 1e-11 * found.amax());
        assert_eq!(measured.sums.get().is_some(), count == 1500 || count == LONG);
        if let Some([units, squares, _, largest]) = measured.sums.into_inner() {
            assert_eq!(units, count as f64);
            near(squares, leverage.norm_squared(), 1e-11);
            near(largest, leverage.max(), 1e-11);
        }
    }
}

#[test]
fn banded_points_have_their_clusters_cross_products() {
    let (data, runtime) = (Stream::new(7, 0).normal_matrix(LONG, 3), Runtime::new(2, None));
    let (design, ids) = (long_design(&data), scattered_ids(4, 2));
    // A cell holds several blocks of rows, a few rows, or mostly one.
    for levels in [3, 2000, 15_000] {
        let codes = scattered_ids(levels, 3);
        let effects = Effects::new(&[factor(&codes)], LONG, None, &runtime).unwrap();
        let banded = effects.banded(Rows { design: &design, runtime: &runtime }, &ids).unwrap();
        for cluster in 1..=4 {
            let products = |rows: &Matrix, ids: &[i32]| {
                let own = rows
                    .select_rows(&Vec::from_iter((0..ids.len()).filter(|&i| ids[i] == cluster)));
                own.tr_mul(&own)
            };
            assert!((products(&banded.points, &banded.ids) - products(&data, &ids)).amax() < 1e-8);
        }
    }
}

#[test]
fn a_column_that_is_only_rounding_in_a_unit_spoils_no_other() {
    // In the first unit the data's column and the first of the cells' are zero but for rounding.
    let products = Matrix::from_row_slice(2, 2, &[1.0, 1e-40, 2.0, 1.0]);
    let totals = Matrix::from_row_slice(1, 3, &[1.0, 5.0, 1e-18]);
    let links =
        [[2.0, 1.0], [3.0, -1.0], [4.0, 1e-30], [5.0, 1.0]].map(|[b, link]| [1.0, 1.0, b, link]);
    let links = Matrix::from_row_slice(4, 4, links.as_flattened());
    let cells = [[0.0, 1.0, 1.0, 1.0, 0.0], [0.0, 1.0, 1.0 + 1e-14, 0.0, 1.0]];
    let cells = Matrix::from_column_slice(5, 2, cells.as_flattened());
    let sums =
        UnitSums { products: products.as_view(), totals: totals.as_view(), links: links.as_view() };
    let (_, points) = unit_points(&sums, &cells, &Runtime::serial()).unwrap();
    let expected = Matrix::from_diagonal(&Vector::from_vec(vec![1.0, 0.0, 1.0]));
    assert!((points.tr_mul(&points) - expected).amax() < 1e-12);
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
        let apart = jackknife.clustered_score(&[(Grouping::new(0..N, N), 1.0)], &runtime).unwrap();
        near(estimate(-apart.score[0] / apart.score[1]), ratio(&p - &theta * &m), 1e-8);
        let theirs = jackknife.mikusheva_sun(&runtime).unwrap().numerator;
        let hollow = &p - Matrix::from_diagonal(&p.diagonal());
        near(estimate(-theirs[1] / theirs[2] / 2.0), ratio(hollow), 1e-8);
    }
}
