//! R bindings. They convert types and nothing else; the work is in `girtest-core`.

mod absorb;
mod average;
mod balance;
mod callback;
mod convert;
mod covariance;
mod estimate;
mod gmm;
mod inference;
mod many;
mod reduce;
mod sensitivity;
mod shape;
mod shift_share;
mod simulate;
mod strength;
mod subvector;
mod units;
mod ways;
mod wright;

extendr_api::extendr_module! {
    mod girtest;
    use absorb;
    use average;
    use balance;
    use covariance;
    use estimate;
    use gmm;
    use inference;
    use many;
    use reduce;
    use sensitivity;
    use shape;
    use shift_share;
    use simulate;
    use strength;
    use subvector;
    use units;
    use ways;
    use wright;
}
