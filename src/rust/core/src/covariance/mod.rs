//! Robust covariances. Each way in which scores can depend on each other has a file, whose type
//! implements [`ScoreSums`].

pub mod average;
pub mod calibration;
pub mod cluster;
mod cluster_sums;
mod coded;
mod coordinates;
pub mod independent;
mod leverage;
pub mod local;
mod meats;
pub mod named;
pub mod null_scores;
pub(crate) mod outer;
pub mod partition;
pub mod rescaled;
pub mod satterthwaite;
mod scores;
pub mod serial;
pub mod shape;
pub mod spatial;
mod unit_scores;
pub mod units;

pub use coordinates::Coordinates;
pub use leverage::Projection;
pub use meats::{Meats, ScorePlan, Series, score_covariances};

use crate::{Matrix, Result};

/// Whatever can add up products of scores: a pass over rows in memory, or a database.
pub trait ScoreSums {
    /// For each series of the plan, the sum over all pairs of rows that may be correlated of the
    /// products of their scores. `extra` is as for [`crate::reduce::Rows::cross_products`].
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>>;
}
