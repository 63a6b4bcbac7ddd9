//! Robust covariances. Each way in which scores can depend on each other has a file, whose type
//! implements [`ScoreSums`].

pub mod cluster;
mod cluster_sums;
mod coded;
mod coordinates;
pub mod independent;
mod leverage;
pub mod local;
mod meats;
pub(crate) mod outer;
pub mod rescaled;
pub mod satterthwaite;
mod scores;
pub mod serial;
pub mod spatial;
pub mod split;

pub use coordinates::Coordinates;
pub use leverage::{Measured, Projection};
pub(crate) use leverage::{join, power_sums, residual_scale};
pub use meats::{Meats, ScorePlan, Series, Wanted, score_covariances};

use crate::{Matrix, Result};

/// Whatever can add up products of scores: a pass over rows in memory, or a database.
pub trait ScoreSums {
    /// For each series of the plan, the sum over all pairs of rows that may be correlated of the
    /// products of their scores. `extra` is as for [`crate::reduce::Rows::cross_products`].
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>>;
}
