//! Measures of strength, by their special cases and their order.

mod common;

use common::{general, iid, near, robust};
use girtest_core::inference::ways::{Test, Way};
use girtest_core::numeric::random::Stream;
use girtest_core::strength::distortion::{Curves, Measure};
use girtest_core::strength::wright::{self, Law, NullLaw};
use girtest_core::strength::{calibrated, concentration, effective_f, first_stage, lewis_mertens};
use girtest_core::{Runtime, Vector};

#[test]
fn every_first_stage_statistic_is_f_with_one_regressor_and_iid_errors() {
    for form in (0..12).map(|i| iid(i, 1)) {
        let (f, rank) = first_stage::f_statistic(&form, 0).unwrap();
        let (form, k) = (general(&form), rank as f64);
        near(first_stage::f_statistic(&form, 0).unwrap().0, f, 1e-10);
        near(first_stage::effective_f(&form, 0).unwrap(), f, 1e-10);
        near(first_stage::conditional_f(&form, 0).unwrap(), f, 1e-10);
        near(first_stage::partial_r2(&form, 0), k * f / (k * f + form.divisor), 1e-10);
    }
}

#[test]
fn the_nagar_bound_is_known_for_iid_errors_and_never_exceeds_one() {
    let bound = |moments| effective_f::bias_bound(&moments, &Runtime::serial()).unwrap();
    for i in 0..12 {
        let k = iid(i, 1).instruments as f64;
        near(bound(iid(i, 1).moments()), (k - 2.0) / k, 1e-6);
        assert!((0.0..=1.0).contains(&bound(robust(i, 1).moments())));
    }
}

#[test]
fn lewis_and_mertens_reduce_to_the_effective_f_and_simplifying_is_conservative() {
    for (m, form) in (0..9).map(|i| (1 + i % 3, robust(i, 1 + i % 3))) {
        let test = |tolerated| lewis_mertens::test(&form, tolerated, 0.05, &Runtime::serial());
        let (strict, lax) = (test(0.1).unwrap(), test(0.3).unwrap());
        assert!(lax.sharp < strict.sharp && strict.sharp <= strict.simplified * (1.0 + 1e-9));
        if m == 1 {
            near(strict.statistic, first_stage::effective_f(&form, 0).unwrap(), 1e-10);
        }
    }
}

#[test]
fn bias_and_size_distortion_fall_as_strength_grows() {
    for (instruments, regressors) in [(3, 1), (10, 1), (5, 2)] {
        for measure in [Measure::Bias, Measure::Size] {
            let curves = Curves { instruments, regressors };
            let values = curves.at(measure, &[0.5, 3.0, 10.0, 50.0], 0.05, &Runtime::serial());
            assert!(values.unwrap().is_sorted_by(|a, b| a.value > b.value && b.value > 0.0));
        }
    }
}

#[test]
fn concentration_intervals_nest_and_hold_the_estimate() {
    for form in (0..12).map(|i| robust(i, 1)) {
        let range = |critical| concentration::projected_ellipsoid(&form.moments(), [critical; 2]);
        let (narrow, wide) = (range(1.0).unwrap(), range(9.0).unwrap());
        let estimate = first_stage::effective_f(&form, 0).unwrap();
        assert!([wide.0, narrow.0, estimate, narrow.1, wide.1].is_sorted());
    }
}

#[test]
fn calibration_leaves_zero_concentration_in_as_often_as_the_flips_accept_it() {
    let runtime = Runtime::serial();
    for seed in 0..20 {
        let (form, null) = common::flipped(&mut Stream::new(seed, 0), 10, 0.15 * seed as f64);
        let bootstrap = Way::flipped(form.clone(), &null, (999, 1), &runtime).unwrap();
        let reach = calibrated::flipped_reach(&bootstrap, &form, &null, 0.05, &runtime).unwrap();
        let range = calibrated::concentration(&form, reach, (10.0, 10.0), 0.05).unwrap();
        let zero = [Vector::from_vec(vec![0.0, 1.0])];
        let test = bootstrap.tests(Test::Ar, &zero, &runtime);
        assert_eq!(range.0 == 0.0, test.unwrap()[0].p_value > 0.05);
    }
}

#[test]
fn wrights_critical_values_invert_his_law_and_strong_instruments_give_the_wald_set() {
    for (moments, parameters) in [(3, 1), (10, 1), (6, 2)] {
        let law = NullLaw::new(moments, parameters, 0.95);
        near(law.l2_p_value(law.l2_critical(0.1)), 0.1, 1e-8);
    }
    let mut form = iid(4000, 1);
    form.projected = form.projected.rows(0, 1).into_owned();
    form.instruments = 1;
    let found = wright::linear(&form, NullLaw::new(1, 1, 0.95), false, None, &Runtime::serial());
    near(found.unwrap().l1.value, 1.0, 0.03);
}
