//! The law of the largest statistic, and the recognition of a leniency measure.

use girtest_core::inference::ways::largest::adjusted;
use girtest_core::many::leniency::is_group_mean;
use girtest_core::numeric::random::Stream;
use girtest_core::{Matrix, Runtime, Vector};

/// A row's group, instrument and regressor.
type Case = (u64, f64, f64);

/// The chance that the largest statistic reaches 1.96.
fn tail(scores: &Matrix, pairs: f64, two_sided: bool) -> f64 {
    let pairs = Vector::from_element(scores.ncols(), pairs);
    let runtime = Runtime::new(2, None);
    adjusted((scores.as_view(), &pairs), &[1.96], two_sided, (40_000, 1), &runtime).unwrap()[0]
}

#[test]
fn independent_statistics_have_sidaks_law_and_copies_that_of_one() {
    // More units than are flipped one by one, so that the rest are pooled.
    for units in [400, 20_000] {
        let scores = Stream::new(1, 0).normal_matrix(units, 3).qr().q();
        assert!((tail(&scores, 0.0, true) - (1.0 - 0.95f64.powi(3))).abs() < 0.006);
        assert!((tail(&scores, 0.0, false) - (1.0 - 0.975f64.powi(3))).abs() < 0.006);
        assert!((tail(&scores.select_columns(&[0, 0, 0]), 0.0, true) - 0.05).abs() < 0.005);
        assert!((tail(&(scores.columns(0, 1) * 0.6), 0.8, true) - 0.05).abs() < 0.005);
    }
}

/// Groups of 4 to 6 rows, whose instrument comes from the own regressor and its group's sum and size.
fn cases(groups: usize, instrument: impl Fn(f64, f64, f64) -> f64) -> Vec<Case> {
    let of_group = |group: usize| {
        let x = Stream::new(2, group).normal_vector(4 + group % 3);
        let case = |&own: &f64| (group as u64, instrument(own, x.sum(), x.len() as f64), own);
        Vec::from_iter(x.iter().map(case))
    };
    (0..groups).flat_map(of_group).collect()
}

#[test]
fn a_group_mean_is_known_up_to_scale_and_origin() {
    let found = |cases: Vec<Case>| {
        let columns = (|i: usize| cases[i].1, |i: usize| cases[i].2);
        [false, true].map(|out| is_group_mean(cases.len(), |i| cases[i].0, columns, out))
    };
    assert_eq!(found(cases(2000, |_, sum, size| sum / size)), [true, false]);
    assert_eq!(found(cases(12, |_, sum, size| 5.0 - 3.0 * sum / size)), [true, false]);
    assert_eq!(found(cases(12, |_, sum, size| f64::from((sum / size) as f32))), [true, false]);
    assert_eq!(found(cases(12, |own, sum, size| (sum - own) / (size - 1.0))), [false, true]);
    assert_eq!(found(cases(9, |_, sum, size| sum / size)), [false, false]);
    assert_eq!(found(cases(12, |_, sum, _| sum)), [false, false]);
}
