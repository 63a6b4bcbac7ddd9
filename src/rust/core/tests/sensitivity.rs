//! Sensitivity to exclusion and to an omitted variable.

mod common;

use common::near;
use girtest_core::distributions::fisher_critical;
use girtest_core::model::reduced_form::weights;
use girtest_core::numeric::linalg::cross_product;
use girtest_core::numeric::random::Stream;
use girtest_core::sensitivity::confounding::Confounding;
use girtest_core::sensitivity::exclusion::Exclusion;
use girtest_core::{Matrix, Vector};

#[test]
fn at_the_breakdown_value_the_best_direct_effect_just_passes() {
    let mut form = common::iid(4, 1);
    let triangle = Matrix::from_row_slice(2, 2, &[2.0, 0.5, 0.0, 3.0]);
    let root = Stream::new(1, 0).normal_matrix(12, 4);
    form.projected.column_mut(0).add_scalar_mut(40.0);
    let form = form.with_covariance(cross_product(&root), &Vector::zeros(1));
    let exclusion = Exclusion { form: &form, triangle: &triangle };
    let bound = exclusion.breakdown(0.0, &Vector::from_element(2, 1.0), 6.0).unwrap();
    let statistic = |i: usize| {
        let direct =
            Vector::from_fn(2, |j, _| ([i / 201, i % 201][j] as f64 / 100.0 - 1.0) * bound);
        exclusion.allowing(&direct, None).form.wald(&weights(&[0.0])).unwrap()
    };
    assert!(bound > 0.0);
    near((0..201 * 201).map(statistic).fold(f64::INFINITY, f64::min), 6.0, 0.01);
}

#[test]
fn an_omitted_variable_of_the_robustness_value_just_admits_the_value() {
    let mut form = common::iid(0, 1);
    (form.projected, form.instruments) = (Matrix::from_row_slice(1, 2, &[15.0, 60.0]), 1);
    let confounding = Confounding::new(100.0, 0.05);
    near(confounding.critical((0.0, 0.0)), fisher_critical(0.05, 1.0, 99.0) * 100.0 / 99.0, 1e-12);
    let [equal, extreme] = confounding.robustness_values(&form, 0.0).unwrap();
    let statistic = form.wald(&weights(&[0.0])).unwrap();
    near(confounding.critical((equal, equal)), statistic, 1e-9);
    near(confounding.critical((extreme, 1.0)), statistic, 1e-9);
}
