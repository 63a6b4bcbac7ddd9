//! AR, K and CLR where the covariance cannot be taken as known.
//!
//! A covariance is read as one or more *ways* of cutting the rows into independent units. Each has
//! its own covariance and null law. A hypothesis stands if any way accepts it, so a set is the
//! union of theirs.

mod calibrated;
mod damped;
mod flips;
mod joint;
mod lanes;
pub mod largest;
mod law;
mod set;
pub mod several;
mod signs;
mod steps;
mod way;

pub use way::Way;

use super::clr::ClrTest;
use super::clr_law;
use crate::memory::require;
use crate::sets::Intervals;
use crate::{Error, Result, Runtime, Vector};
use lanes::{Lanes, add_multiple, update};

/// The most numbers in all the draws.
const MAX_DOUBLES: usize = 1 << 28;

/// Fails unless there is room for `count` draws of so many `doubles`, and for their statistics.
fn check_draws(count: usize, doubles: usize) -> Result<()> {
    if count * doubles > MAX_DOUBLES {
        Err(Error::TooManyDraws)
    } else {
        require(count, doubles + 8)
    }
}

/// Which statistic.
#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    Ar,
    K,
    Clr,
    /// Andrews's K for one coefficient, plus this multiple of AR.
    Combination(f64),
}

impl Test {
    fn combine(self, ar: f64, k: f64, rank: f64) -> f64 {
        match self {
            Self::Ar => ar,
            Self::K => k,
            Self::Combination(weight) => k + weight * ar,
            Self::Clr => clr_law::statistic(ar, k, rank),
        }
    }

    /// [`Self::combine`] for a batch of draws.
    fn of_lanes(self, ar: &Lanes, mut k: Lanes, rank: f64) -> Lanes {
        match self {
            Self::Clr => update(&mut k, move |lane, k| clr_law::statistic(ar[lane], k, rank)),
            Self::Combination(weight) => add_multiple(&mut k, weight, ar),
            Self::Ar => k = *ar,
            Self::K => {}
        }
        k
    }
}

/// The ways of a covariance.
pub struct Ways<W = Way> {
    pub each: Vec<W>,
    /// With multiway clusters or Conley's kernel, the usual test under that covariance.
    pub stated: Option<W>,
}

impl<W> Ways<W> {
    /// The result of `work` for each way and its index. The stated covariance need not be positive
    /// definite, and where its test fails beside others it accepts nothing.
    pub fn map<T>(&self, work: impl Fn(&W, usize) -> Result<T>) -> Result<Vec<T>> {
        let mut found =
            self.each.iter().zip(0..).map(|(way, i)| work(way, i)).collect::<Result<Vec<_>>>()?;
        match self.stated.as_ref().map(|way| work(way, self.each.len())) {
            Some(Err(Error::Interrupted)) => return Err(Error::Interrupted),
            Some(Err(error)) if found.is_empty() => return Err(error),
            stated => found.extend(stated.and_then(Result::ok)),
        }
        Ok(found)
    }
}

impl Ways {
    /// At each hypothesis, the test of the way with the largest p-value.
    pub fn tests(
        &self,
        test: Test,
        hypotheses: &[Vector],
        runtime: &Runtime,
    ) -> Result<Vec<ClrTest>> {
        let larger = |(a, b): (ClrTest, ClrTest)| if b.p_value > a.p_value { b } else { a };
        let each = self.map(|way, _| way.tests(test, hypotheses, runtime))?.into_iter();
        Ok(each.reduce(|a, b| a.into_iter().zip(b).map(larger).collect()).unwrap_or_default())
    }

    /// The union of a set from each way.
    pub fn union(&self, set: impl Fn(&Way, usize) -> Result<Intervals>) -> Result<Intervals> {
        Ok(Intervals::union(self.map(set)?.into_iter().flat_map(|set| set.0)))
    }
}
