//! The statistic of the average effects, at its least among the hypotheses that give a combination
//! one value (Stock and Wright 2000).
//!
//! A hypothesis is a direction, so those make a plane. The least is searched for, and not proved.

mod objective;
mod profile;

pub use objective::Objective;
pub use profile::Profile;
