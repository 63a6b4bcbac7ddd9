//! Tails and quantiles. Each tail is computed directly, never as one less the other when small.

mod central;
mod noncentral;
mod weighted;

pub use central::*;
pub use noncentral::*;
pub use weighted::weighted_tail;
