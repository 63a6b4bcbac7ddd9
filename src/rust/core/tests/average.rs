//! The least statistic over the coefficients that are not tested, and the set that it gives.

mod common;

use common::{iid, near};
use girtest_core::inference::average::Equation;
use girtest_core::inference::concentrated::{Objective, Profile};
use girtest_core::numeric::biquadratic::Biquadratic;
use girtest_core::numeric::linalg::cross_product;
use girtest_core::numeric::random::Stream;
use girtest_core::{Matrix, Vector};
use std::f64::consts::PI;

/// Two equations, with a covariance that is no Kronecker product.
fn equations(index: usize) -> (Equation, Matrix) {
    let (equation, classical) = Equation::classical(&iid(index, 2), 100.0).unwrap();
    let scales = Matrix::from_diagonal(&classical.diagonal().map(f64::sqrt));
    let other = cross_product(&(Stream::new(5, index).normal_matrix(12, 6) * scales)) / 12.0;
    (equation, other + classical / 2.0)
}

/// The statistic by a dense inverse, where the outcome and the regressors have these weights.
fn dense(equation: &Equation, covariance: &Matrix, weights: [f64; 3]) -> f64 {
    let theta = equation.series.clone().lu().solve(&Vector::from_row_slice(&weights)).unwrap();
    let (moment, each) = (&equation.moment * &theta, theta.kronecker(&Matrix::identity(2, 2)));
    moment.dot(&(each.tr_mul(&(covariance * &each)).try_inverse().unwrap() * &moment))
}

#[test]
fn a_biquadratic_form_is_its_covariance_on_either_side() {
    let mut stream = Stream::new(1, 0);
    let covariance = cross_product(&stream.normal_matrix(20, 12));
    let (form, theta, u) =
        (Biquadratic::new(&covariance, 3), stream.normal_vector(4), stream.normal_vector(3));
    let both = theta.kronecker(&u);
    near(u.dot(&(form.at(&theta) * &u)), both.dot(&(&covariance * &both)), 1e-12);
    near(theta.dot(&(form.along(&u) * &theta)), both.dot(&(&covariance * &both)), 1e-12);
    let step = stream.normal_vector(4);
    let difference = (form.at(&(&theta + &step)) - form.at(&(&theta - &step))) * &u / 4.0;
    assert!((form.slopes(&theta, &u) * step - difference).amax() < 1e-10);
}

#[test]
fn the_search_reaches_the_least_of_a_fine_grid() {
    for index in 0..24 {
        let (equation, covariance) = equations(index);
        let objective = Objective::new(&equation, &covariance).unwrap();
        let profile = Profile::new(&objective, &equation, &Vector::from_row_slice(&[1.0, 0.0]));
        for value in [-4.0, 0.0, 0.7] {
            let at = |i: i32| {
                let (sin, cos) = (PI * f64::from(i) / 4000.0).sin_cos();
                dense(&equation, &covariance, [cos, -cos * value, sin])
            };
            let (least, found) =
                ((0..4000).map(at).fold(f64::MAX, f64::min), profile.statistic(value));
            assert!(found <= least + 1e-8, "{index}: {found} is over {least}");
            near(found, least, 1e-2);
        }
    }
}

#[test]
fn a_set_holds_the_values_that_its_test_accepts() {
    for index in 0..24 {
        let (equation, covariance) = equations(index);
        let objective = Objective::new(&equation, &covariance).unwrap();
        let profile = Profile::new(&objective, &equation, &Vector::from_row_slice(&[1.0, -2.0]));
        let set = profile.set(3.84, &|| Ok(())).unwrap();
        for value in (1..100).map(|i| 3.0 * (PI * (f64::from(i) / 100.0 - 0.5)).tan()) {
            let held = set.0.iter().any(|&(lower, upper)| lower <= value && value <= upper);
            assert_eq!(held, profile.statistic(value) <= 3.84, "{index} at {value}");
        }
    }
}
