//! Simulated reduced forms.
#![allow(dead_code)]

use girtest_core::Matrix;
use girtest_core::Vector;
use girtest_core::model::reduced_form::ReducedForm;
use girtest_core::numeric::linalg::cross_product;
use girtest_core::numeric::random::Stream;
use girtest_core::units::null_scores::NullScores;

/// `m` regressors under iid errors, whose strength grows with `index`.
pub fn iid(index: usize, m: usize) -> ReducedForm {
    let (mut stream, k) = (Stream::new(3, index), m + 1 + index % 4);
    let errors = stream.normal_matrix(m + 1, m + 1) + Matrix::identity(m + 1, m + 1) * 3.0;
    let first_stage = stream.normal_matrix(k, m) * (1.0 + index as f64);
    let mut mean = first_stage.clone().insert_column(0, 0.0);
    mean.set_column(0, &(first_stage * stream.normal_vector(m)));
    ReducedForm {
        projected: mean + stream.normal_matrix(k, m + 1) * &errors,
        instruments: k,
        residual: errors * 10.0,
        divisor: 100.0,
        df: f64::INFINITY,
        floors: Vector::zeros(m + 1),
        robust: None,
    }
}

/// The same form, taking the route for any covariance.
pub fn general(form: &ReducedForm) -> ReducedForm {
    ReducedForm { robust: Some(form.moments()), ..form.clone() }
}

/// With a covariance that is no Kronecker product.
pub fn robust(index: usize, m: usize) -> ReducedForm {
    let form = iid(index, m);
    let size = form.instruments * (m + 1);
    let root = Stream::new(4, index).normal_matrix(3 * size, size);
    form.with_covariance(cross_product(&root) * (3.0 / size as f64), &Vector::zeros(m))
}

#[track_caller]
pub fn near(a: f64, b: f64, tolerance: f64) {
    assert!(a == b || (a - b).abs() <= tolerance * b.abs().max(1.0), "{a} is not {b}");
}

/// One instrument and one regressor, as the sum of `units` scores, with the null-imposed covariance.
pub fn flipped(stream: &mut Stream, units: usize, strength: f64) -> (ReducedForm, NullScores) {
    let mut scores = stream.normal_matrix(units, 3);
    scores.column_mut(1).add_scalar_mut(strength);
    let totals = Matrix::from_row_slice(1, 2, &[scores.column(0).sum(), scores.column(1).sum()]);
    scores.column_mut(2).fill(totals[1] / units as f64);
    let form = ReducedForm {
        projected: totals,
        instruments: 1,
        residual: Matrix::identity(2, 2) * 10.0,
        divisor: 100.0 / units as f64,
        df: f64::INFINITY,
        floors: Vector::zeros(2),
        robust: None,
    };
    let (covariance, shear) = (cross_product(&scores.columns(0, 2).into_owned()), Vector::zeros(1));
    (form.with_covariance(covariance, &shear), NullScores { scores, shear, flipped: units })
}
