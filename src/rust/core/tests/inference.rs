//! Closed forms against the general path, and sets against their tests, on simulated designs.

use girtest_core::inference::inverter::Inverter;
use girtest_core::inference::joint::JointSet;
use girtest_core::inference::{clr, k};
use girtest_core::model::reduced_form::{ReducedForm, weights};
use girtest_core::numeric::linalg::unit;
use girtest_core::numeric::random::Stream;
use girtest_core::sets::Intervals;
use girtest_core::simulate::ccapm::Economy;
use girtest_core::strength::concentration;
use girtest_core::{Matrix, Runtime, Vector};

/// One regressor whose concentration runs from nothing to 1e10 as `index` grows.
fn form(index: usize) -> ReducedForm {
    let (mut stream, k) = (Stream::new(1, index), 2 + index % 5);
    let errors = stream.normal_matrix(2, 2);
    let first_stage = stream.normal_vector(k) * 10_f64.powf(index as f64 / 20.0 - 1.0);
    let mean = Matrix::from_columns(&[&first_stage * stream.normal(), first_stage]);
    ReducedForm {
        projected: mean + stream.normal_matrix(k, 2) * &errors,
        instruments: k,
        residual: errors * 10.0,
        divisor: 100.0,
        df: f64::INFINITY,
        floors: Vector::zeros(2),
        robust: None,
    }
}

fn sets(form: &ReducedForm) -> [Intervals; 3] {
    let runtime = Runtime::serial();
    let ar = JointSet::new(form, 9.0).unwrap().project(&unit(1, 0), &runtime);
    let shared = Inverter::new(form.clone());
    [ar, k::set(&shared, 3.84, &runtime), clr::set(&shared, 0.05, &runtime)].map(Result::unwrap)
}

#[test]
fn the_circle_finds_the_closed_form_sets_at_any_strength() {
    for form in (0..120).map(form) {
        let general = ReducedForm { robust: Some(form.moments()), ..form.clone() };
        for (exact, found) in sets(&form).iter().zip(sets(&general)) {
            assert_eq!(exact.0.len(), found.0.len(), "{exact:?} {found:?}");
            let ends = exact.0.iter().zip(&found.0).flat_map(|(a, b)| [(a.0, b.0), (a.1, b.1)]);
            ends.for_each(|(a, b)| {
                assert!(a == b || (a - b).abs() < 1e-8 * a.abs().max(1.0), "{a} {b}")
            });
        }
    }
}

#[test]
fn each_finite_end_is_where_its_test_turns() {
    for form in (0..80).map(form) {
        let [ar, k, clr] = sets(&form).map(|set| {
            let ends = set.0.into_iter().flat_map(|(low, high)| [low, high]);
            ends.filter(|end| end.is_finite()).map(|end| weights(&[end])).collect::<Vec<_>>()
        });
        ar.iter().for_each(|b| assert!((form.wald(b).unwrap() - 9.0).abs() < 1e-7));
        k::statistics(&form, &k).unwrap().iter().for_each(|k| assert!((k - 3.84).abs() < 1e-5));
        clr::tests(&form, &clr)
            .unwrap()
            .iter()
            .for_each(|test| assert!((test.p_value - 0.05).abs() < 1e-8));
    }
}

#[test]
fn the_symmetric_range_covers_at_its_level() {
    let (mut stream, draws) = (Stream::new(2, 0), 4000);
    let covers = |_: &usize| {
        let f = ((stream.normal() + 20_f64.sqrt()).powi(2) + stream.chi_square(3.0)) / 4.0;
        let (lower, upper) = concentration::symmetric_range(f, 4.0, 0.1);
        lower <= 5.0 && 5.0 <= upper
    };
    assert!(((0..draws).filter(covers).count() as f64 / draws as f64 - 0.9).abs() < 0.015);
}

#[test]
fn prices_satisfy_the_euler_equations_in_every_state() {
    let economy = Economy::new(0.97, 1.3).unwrap();
    for (from, asset) in (0..16).flat_map(|from| [(from, 1), (from, 2)]) {
        let discounted = |to: usize| {
            let period = economy.period(from, to);
            economy.transitions[(from, to)] * 0.97 * period[0].powf(-1.3) * period[asset]
        };
        assert!(((0..16).map(discounted).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}
