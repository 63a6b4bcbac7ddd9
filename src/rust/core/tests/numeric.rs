//! The general tools and the distributions, against known values and nalgebra.

use girtest_core::distributions::*;
use girtest_core::numeric::chebyshev::{Interpolant, Observation};
use girtest_core::numeric::least_squares::{Bounds, minimise};
use girtest_core::numeric::linalg::{cross_product, eigen, right_singular_vectors};
use girtest_core::numeric::order::nth_largest;
use girtest_core::numeric::quadrature::{integrate, integrate_kinked};
use girtest_core::numeric::random::Stream;
use girtest_core::numeric::roots::{decreasing_root, maximise, quadratic_roots};
use girtest_core::numeric::triangular::{Whitener, invert_upper};
use girtest_core::{Error, Matrix, Runtime, Vector};
use std::f64::consts::{FRAC_PI_2, PI};

fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() <= tolerance, "{actual} is not {expected}");
}

#[test]
fn f_quantiles_are_right_at_any_degrees_of_freedom() {
    // With two numerator degrees of freedom the tail is (1 + 2f/d)^(-d/2).
    for df in [1.0, 30.0, 1e6, 1e7, 1e9, 1e13] {
        for alpha in [0.999, 0.05, 1e-14_f64] {
            let expected = 0.5 * df * (-2.0 * alpha.ln() / df).exp_m1();
            assert_close(fisher_critical(alpha, 2.0, df), expected, 1e-11);
        }
    }
}

#[test]
fn the_normal_tail_has_full_precision() {
    assert_close(normal_tail(1.959_963_984_540_054), 0.025, 1e-14);
    assert_close(normal_critical(1e-12), 7.034_483_825_301_131, 1e-14);
}

#[test]
fn chi_square_tails_agree_with_statrs() {
    for df in [2.0, 3.0, 7.0, 40.0, 79.0, 80.0] {
        for x in [0.6 * df, df, 3.0 * df, 900.0] {
            let expected = statrs::function::gamma::gamma_ur(0.5 * df, 0.5 * x);
            assert_close(chi_square(x, df).upper, expected, 1e-11);
        }
    }
}

#[test]
fn noncentral_tails_match_the_closed_form_for_three_degrees_of_freedom() {
    // The larger values take the quadrature, and the smaller the Poisson mixture.
    for lambda in [0.3, 5.0, 141.0, 142.0, 3e6] {
        for u in [-2.0, 0.5, 4.0].map(|z: f64| (lambda + z).abs()) {
            let folded = normal_tail(u - lambda) + normal_tail(u + lambda);
            let expected =
                folded + (normal_density(u - lambda) - normal_density(u + lambda)) / lambda;
            let tails = noncentral_chi(u, 3.0, lambda);
            assert_close(tails.upper, expected, 1e-9);
            assert_close(tails.lower, 1.0 - expected, 1e-9);
        }
    }
}

#[test]
fn kummers_function_matches_its_closed_form() {
    for x in [1e-3, 2.0, 700.0, 9e4, 2e5, 1e12_f64] {
        assert_close(kummer(2.0, x), -(-x).exp_m1() / x, 1e-11);
    }
}

#[test]
fn roots_maxima_and_integrals_are_accurate() {
    assert_close(decreasing_root(|x| 1e40 - x * x, 1.0, 1e-14), 1e20, 1e-13);
    assert_close(quadratic_roots(1.0, -1e9, 1.0).unwrap().0, 1e-9, 1e-15);
    let samples = [0.5, 1.0, 3.0].map(|x: f64| (x, x.sin()));
    assert_close(maximise(|x| Ok(x.sin()), samples, 1e-7).unwrap().0, FRAC_PI_2, 1e-6);
    assert_close(
        integrate(|x| 1.0 / (1e-6 + x * x), &[-1.0, 2.0], 1e-10),
        1e3 * (1e3_f64.atan() + 2e3_f64.atan()),
        1e-12,
    );
    assert_close(integrate_kinked(|x| (1.0 - x * x).sqrt(), &[-1.0, 1.0], 1e-10), FRAC_PI_2, 1e-12);
}

#[test]
fn an_interpolant_finds_every_root_and_a_narrow_dip() {
    let fit = |f: fn(f64) -> f64| {
        Interpolant::fit(|x| Ok(Observation::single(f(x), 0.0)), &[0.1, 1.0], 1e-12).unwrap()
    };
    let roots = fit(|x| (200.0 * x).sin()).roots(0);
    assert_eq!(roots.len(), 57);
    roots
        .iter()
        .zip(7..)
        .for_each(|(&root, i)| assert_close(root, f64::from(i) * PI / 200.0, 1e-11));
    let dips = fit(|x| 1.0 + x - 1e-8 / (1e-8 + (x - 0.43).powi(2))).turning_points(0);
    assert!(dips.iter().any(|dip| (dip - 0.43).abs() < 1e-7));
}

#[test]
fn blocked_factors_match_nalgebra_at_sizes_around_a_block() {
    // Sizes of five or less are where nalgebra's own product takes another path.
    for size in [1, 2, 5, 31, 32, 33, 35, 47, 48, 49, 64, 100] {
        let gram = cross_product(&Stream::new(1, size).normal_matrix(2 * size + 3, size));
        let factor = Whitener::new(gram.clone()).unwrap().factor;
        assert!((&factor - gram.cholesky().unwrap().l().transpose()).amax() < 1e-11);
        assert!((invert_upper(&factor) * factor - Matrix::identity(size, size)).amax() < 1e-12);
    }
    assert_eq!(
        Whitener::new(Matrix::from_element(3, 3, 1.0)).err(),
        Some(Error::SingularCovariance)
    );
}

#[test]
fn eigenvectors_are_accurate_for_nearly_diagonal_matrices() {
    let mut stream = Stream::new(2, 0);
    for trial in 0..3000 {
        let size = 2 + trial % 4;
        let noise = stream.normal_matrix(size, size) * 10_f64.powi(-(trial as i32 % 17));
        let matrix = Matrix::from_diagonal(&stream.normal_vector(size).map(f64::round))
            + &noise
            + noise.transpose();
        let (values, vectors) = eigen(matrix.clone());
        assert!(
            (&vectors * Matrix::from_diagonal(&values) * vectors.transpose() - &matrix).amax()
                <= 1e-13 * matrix.amax()
        );
    }
}

#[test]
fn small_singular_values_keep_their_relative_accuracy() {
    let mut stream = Stream::new(3, 0);
    let scales = Vector::from_column_slice(&[1.0, 1e-6, 1e-12]);
    let matrix = stream.normal_matrix(3, 3) * Matrix::from_diagonal(&scales);
    let rotated = &matrix * right_singular_vectors(matrix.clone());
    assert_close(
        rotated.column_iter().map(|c| c.norm()).product(),
        matrix.determinant().abs(),
        1e-9,
    );
}

#[test]
fn least_squares_follows_a_curved_valley_and_respects_limits() {
    let valley =
        |x: &Vector| Ok(Vector::from_column_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], 3.0]));
    let start = Vector::from_column_slice(&[-1.2, 0.3]);
    let free = minimise(&valley, &start, &Bounds::cube(2, -5.0, 5.0), 200, 0.0).unwrap();
    assert!(free.converged && (free.point.add_scalar(-1.0)).amax() < 1e-6);
    let held = minimise(&valley, &start, &Bounds::cube(2, -5.0, 0.5), 200, 0.0).unwrap();
    assert!((held.point - Vector::from_column_slice(&[0.5, 0.25])).amax() < 1e-6);
}

#[test]
fn tasks_keep_their_order_and_report_the_first_error() {
    let runtime = Runtime::new(4, None);
    assert_eq!(runtime.map(100, |i, _| Ok(i)), Ok((0..100).collect()));
    assert_eq!(
        runtime.map(100, |i, _| if i == 37 { Err(Error::NonFinite) } else { Ok(i) }),
        Err(Error::NonFinite)
    );
}

#[test]
fn a_monitor_stops_endless_tasks() {
    let endless = |_, checkpoint: girtest_core::runtime::Checkpoint| loop {
        checkpoint()?;
    };
    assert_eq!(Runtime::new(3, Some(&|_| false)).map::<()>(3, endless), Err(Error::Interrupted));
}

#[test]
fn sorting_by_a_number_is_the_stable_sort() {
    let mut stream = girtest_core::numeric::random::Stream::new(1, 0);
    for length in 0..60 {
        let mut items: Vec<_> =
            (0..length).map(|i| ((9.0 * stream.uniform()).floor(), i)).collect();
        let mut expected = items.clone();
        expected.sort_by(|a, b| a.0.total_cmp(&b.0));
        girtest_core::numeric::order::sort_by_number(&mut items, |item| item.0);
        assert_eq!(items, expected);
    }
}

#[test]
fn selection_agrees_with_sorting() {
    let random: Vec<f64> = Stream::new(5, 0).normal_vector(5000).data.into();
    let mut falling = random.clone();
    falling.sort_by(|a, b| b.total_cmp(a));
    for n in [1, 250, 1500, 5000] {
        assert_eq!(nth_largest(&mut random.clone(), n), falling[n - 1]);
        assert_eq!(nth_largest(&mut falling.clone(), n), falling[n - 1]);
    }
    assert_eq!(nth_largest(&mut [2.0; 3000], 100), 2.0);
}
