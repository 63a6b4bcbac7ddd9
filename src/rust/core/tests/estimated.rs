//! The laws and factors that allow for an estimated covariance, and the shapes that choose a law.

mod common;

use common::{general, iid, near, robust};
use girtest_core::distributions::{fisher, weighted_tail};
use girtest_core::inference::clr_law::ClrLaw;
use girtest_core::numeric::linalg::unit;
use girtest_core::numeric::random::Stream;
use girtest_core::reduce::{Design, Piece, Rows, Values};
use girtest_core::units::shape;
use girtest_core::{Matrix, Runtime, Vector};

#[test]
fn equal_weights_give_the_f_law() {
    for (m, n, df) in [(1.0, 1.0, 5.0), (2.0, 7.0, 40.0), (1.0, 300.0, f64::INFINITY)] {
        for f in [0.3, 1.0, 2.5] {
            let weight = f64::recip(f * (m + n));
            let exact = fisher(f, m + n, df).upper;
            near(weighted_tail((weight, m), (weight, n), df) / exact, 1.0, 1e-6);
        }
    }
}

#[test]
fn unequal_weights_give_the_simulated_tail() {
    let (mut stream, draws) = (Stream::new(1, 0), 200_000);
    for (a, m, b, n, df) in [(0.2, 1.0, 0.02, 19.0, 38.0), (0.1, 3.0, 0.05, 2.0, 6.0)] {
        let mut draw =
            || a * stream.chi_square(m) + b * stream.chi_square(n) > stream.chi_square(df) / df;
        let share = (0..draws).filter(|_| draw()).count() as f64 / draws as f64;
        near(weighted_tail((a, m), (b, n), df), share, 0.004);
    }
}

#[test]
fn clr_critical_values_fall_to_the_known_ones_as_the_df_grow() {
    for (instruments, regressors, rank) in [(2, 1, 0.5), (20, 1, 30.0), (6, 2, 400.0)] {
        let critical = |df: f64| ClrLaw { instruments, regressors, df }.critical(rank, 0.05);
        let found = [10.0, 40.0, 200.0, 1e7, f64::INFINITY].map(critical);
        assert!(found.windows(2).all(|pair| pair[0] > pair[1]), "{found:?}");
        near(found[3], found[4], 1e-4);
    }
}

#[test]
fn the_inflated_classical_statistic_never_exceeds_the_robust_one() {
    for (i, m) in (0..12).map(|i| (i, 1 + i % 3)) {
        let (classical, form, mut stream) = (iid(i, m), robust(i, m), Stream::new(2, i));
        near(general(&classical).inflation(), 1.0, 1e-9);
        for b in (0..200).map(|_| stream.normal_vector(m + 1)) {
            let inflated = classical.wald(&b).unwrap() / form.inflation();
            assert!(inflated <= form.wald(&b).unwrap() * (1.0 + 1e-9));
        }
    }
}

#[test]
fn skewness_and_persistence_are_those_of_the_columns() {
    let (n, mut stream) = (5000, Stream::new(3, 0));
    let mut data = stream.normal_matrix(n, 3);
    data.column_mut(0).apply(|x| *x = x.exp());
    data.column_mut(2).apply(|x| *x = *x * *x - 1.0);
    (1..n).for_each(|i| data[(i, 2)] += 0.6 * data[(i - 1, 2)]);
    let piece = Piece::Numeric { values: Values::Real(data.as_slice()), width: 3 };
    let (design, runtime) = (Design::new(&[vec![piece]], n, None, None), Runtime::new(2, None));
    let rows = Rows { design: &design.unwrap(), runtime: &runtime };
    let scaled = [0, 1, 2].map(|j| unit(3, j) / data.column(j).norm());
    let columns = Matrix::from_columns(&scaled);

    let third = |j: usize| (&data * &scaled[j]).map(|x| x.powi(3)).sum() * (n as f64).sqrt();
    let dense = Vector::from_fn(2, |j, _| (third(j) * third(2)).abs() / (n as f64).sqrt());
    let found = shape::skewness(&shape::cubes(rows, &columns).unwrap(), n as f64);
    assert!((found - dense).amax() < 1e-10);

    near(shape::persistence(rows, &columns, None).unwrap(), 0.6, 0.03);
    let scattered: Vec<i32> = (0..n as i32).map(|i| 1 + i * 1237 % n as i32).collect();
    near(shape::persistence(rows, &columns, Some(&scattered)).unwrap(), 0.0, 0.05);
}
