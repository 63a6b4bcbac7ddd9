//! Each remaining test against its set, or against the law that it must follow.

mod common;

use common::{flipped, general, iid, near, robust};
use girtest_core::inference::clr_law::ClrLaw;
use girtest_core::inference::combination::{Combination, LEAST_DISTORTION};
use girtest_core::inference::jackknife::{JackknifeTest, Polynomials};
use girtest_core::inference::joint::JointSet;
use girtest_core::inference::k_bounds::KBounds;
use girtest_core::inference::ways::{Test, Way};
use girtest_core::inference::{subvector, tf};
use girtest_core::model::reduced_form::weights;
use girtest_core::numeric::linalg::unit;
use girtest_core::numeric::random::Stream;
use girtest_core::sets::Intervals;
use girtest_core::{Runtime, Vector};

fn finite_ends(set: &Intervals) -> Vec<f64> {
    set.0.iter().flat_map(|&(low, high)| [low, high]).filter(|end| end.is_finite()).collect()
}

#[test]
fn enumerated_flips_give_the_exact_randomisation_test_and_its_set() {
    let runtime = Runtime::serial();
    for seed in 0..10 {
        let (form, null) = flipped(&mut Stream::new(seed, 0), 9, 0.3 * seed as f64);
        let bootstrap = Way::flipped(form, &null, (999, 1), &runtime).unwrap();
        let set = bootstrap.set(Test::Ar, 0.1, &runtime).unwrap();
        for beta in [-30.0, -1.0, 0.1, 0.7, 5.0] {
            let scores = null.scores.columns(0, 2) * weights(&[beta]);
            let reaches = |pattern: &u32| {
                let sign = |i: usize| 1.0 - 2.0 * f64::from(pattern >> i & 1);
                (0..9).map(|i| sign(i) * scores[i]).sum::<f64>().abs() >= scores.sum().abs() - 1e-9
            };
            let exact = (0..512).filter(reaches).count() as f64 / 512.0;
            let test = &bootstrap.tests(Test::Ar, &[weights(&[beta])], &runtime).unwrap()[0];
            near(test.p_value, exact, 1e-12);
            assert_eq!(set.contains(beta), exact > 0.1);
        }
    }
}

#[test]
fn the_tabulated_sums_are_those_of_the_signs_one_by_one() {
    let runtime = Runtime::new(2, None);
    for (units, draws) in [(31, 99), (33, 700), (100, 5500)] {
        let (form, null) = flipped(&mut Stream::new(1, units), units, 0.2);
        let bootstrap = Way::flipped(form, &null, (draws, 7), &runtime).unwrap();
        let (scores, mut sums) = (null.scores.columns(0, 2) * weights(&[0.4]), vec![0.0; draws]);
        for (batch, sums) in sums.chunks_mut(256).enumerate() {
            let mut stream = Stream::new(7, batch);
            for run in scores.as_slice().chunks(32) {
                let words: Vec<u32> = (0..256).map(|_| stream.word()).collect();
                for (sum, word) in sums.iter_mut().zip(words) {
                    let sign = |unit: usize| 1.0 - 2.0 * f64::from(word >> unit & 1);
                    *sum += run.iter().enumerate().map(|(unit, x)| sign(unit) * x).sum::<f64>();
                }
            }
        }
        let reaching = sums.iter().filter(|sum| sum.abs() >= scores.sum().abs()).count();
        let test = &bootstrap.tests(Test::Ar, &[weights(&[0.4])], &runtime).unwrap()[0];
        near(test.p_value, (reaching + 1) as f64 / (draws + 1) as f64, 1e-12);
    }
}

#[test]
fn a_set_from_many_flips_ends_at_the_step_where_its_test_turns() {
    let (runtime, mut ends) = (Runtime::serial(), 0);
    for seed in 0..30 {
        let (form, null) = flipped(&mut Stream::new(seed, 1), 40, 0.04 * seed as f64);
        let bootstrap = Way::flipped(form, &null, (9999, seed), &runtime).unwrap();
        let set = bootstrap.set(Test::Ar, 0.05, &runtime).unwrap();
        for end in finite_ends(&set) {
            for beta in [-1e-7, 1e-7].map(|shift| end + shift * (1.0 + end * end)) {
                let test = &bootstrap.tests(Test::Ar, &[weights(&[beta])], &runtime).unwrap()[0];
                assert_eq!(set.contains(beta), test.p_value > 0.04999, "{seed} {beta}");
            }
            ends += 1;
        }
    }
    assert!(ends > 30);
}

#[test]
fn tabulated_critical_values_are_those_that_are_solved_for() {
    for (instruments, alpha) in [(2, 0.05), (3, 0.5), (20, 1e-6), (180, 0.05), (5, 0.99)] {
        let law = ClrLaw::known(instruments, 1);
        let table = law.tabulate(alpha).unwrap();
        for rank in [0.01, 1.0, 7.0, 60.0, 1e3, 1e6] {
            near(table.at(rank), law.critical(rank, alpha), 1e-8);
        }
    }
}

#[test]
fn a_subvector_set_ends_where_its_test_turns() {
    let mut ends = 0;
    for form in (0..24).map(|i| iid(i, 2 + i % 2)) {
        for end in finite_ends(&subvector::set(&form, 0, 0.05, &Runtime::serial()).unwrap()) {
            let test = &subvector::tests(&form, &[0], &[Vector::from_element(1, end)]).unwrap()[0];
            near(test.p_value, 0.05, 1e-7);
            ends += 1;
        }
    }
    assert!(ends > 20);
}

#[test]
fn a_combination_set_ends_where_its_test_turns_and_strength_ends_its_distortion() {
    let runtime = Runtime::serial();
    for form in [101, 202, 400, 4003].map(|i| robust(i, 2)) {
        let combination = Combination::new(&form, 0, 0.05, f64::INFINITY).unwrap();
        let (set, critical) = combination.set(None, &runtime).unwrap();
        let p_values = combination.p_values(&finite_ends(&set), critical, &runtime).unwrap();
        assert!(!p_values.is_empty());
        p_values.into_iter().for_each(|p| near(p, 0.05, 1e-6));
        let distortion = combination.distortion(&runtime).unwrap();
        assert!(distortion >= LEAST_DISTORTION - 1e-9);
        assert!(form.projected.amax() < 1e3 || distortion < LEAST_DISTORTION + 1e-6);
    }
}

#[test]
fn cones_find_the_projections_of_a_quadric() {
    let runtime = Runtime::serial();
    for form in (0..12).map(|i| iid(i, 2)) {
        let project = |form| JointSet::new(form, 14.0).unwrap().project(&unit(2, 1), &runtime);
        let any = general(&form);
        let (exact, found) = (project(&form).unwrap(), project(&any).unwrap());
        assert_eq!(exact.0.len(), found.0.len());
        finite_ends(&exact).iter().zip(finite_ends(&found)).for_each(|(&a, b)| near(b, a, 1e-6));
    }
}

#[test]
fn the_conditional_law_runs_from_ar_to_k() {
    for instruments in [2, 5, 40] {
        let law = ClrLaw::known(instruments, 1);
        let criticals = [0.0, 1.0, 10.0, 100.0, 1e9].map(|rank| law.critical(rank, 0.05));
        assert!(criticals.is_sorted_by(|a, b| a > b));
        near(criticals[4], 3.841458820694124, 1e-6);
        near(law.tabulate(0.05).unwrap().at(10.0), criticals[2], 1e-6);
        near(law.p_value(criticals[2], 10.0), 0.05, 1e-9);
    }
}

#[test]
fn the_upper_bound_of_k_has_the_tail_of_its_own_simulation() {
    for (k, m, residual_df) in [(3.0, 1.0, 10.0), (8.0, 2.0, 25.0)] {
        let bounds = KBounds { k, m, residual_df };
        let critical = bounds.upper_critical(0.1);
        let draws = bounds.simulate(40_000, 1, &Runtime::serial()).unwrap();
        near(draws.iter().filter(|&&x| x > critical).count() as f64 / 40_000.0, 0.1, 0.006);
        assert!(bounds.lower_critical(0.1) < critical);
    }
}

#[test]
fn tf_falls_from_infinity_to_the_normal_value() {
    let values: Vec<f64> = (0..200).map(|i| tf::critical_value(3.8 + f64::from(i))).collect();
    assert!(values[0].is_infinite() && values.is_sorted_by(|a, b| a >= b));
    near(values[199], 1.96, 1e-4);
}

#[test]
fn a_jackknife_set_is_what_its_polynomials_accept() {
    for seed in 0..100 {
        let mut stream = Stream::new(seed, 0);
        let mut variance = || {
            let (a, b) = (stream.normal_vector(2), stream.normal_vector(2));
            vec![a.norm_squared(), 2.0 * a.dot(&b), b.norm_squared()]
        };
        let variances = vec![variance(), variance()];
        let score = vec![3.0 * stream.normal(), 3.0 * stream.normal()];
        let polynomials = Polynomials::Score { score, variances };
        let test = JackknifeTest { polynomials, centre: 0.5, scale: 2.0 };
        let set = test.set(0.05);
        for t in (-15..=15).map(|i| (f64::from(i) / 10.0).tan()) {
            assert_eq!(set.contains(t), test.at(t)[1] >= 0.05);
        }
    }
}
