//! One file for each test, with its set.

pub mod ar;
pub mod average;
pub mod circle;
pub mod clr;
pub mod clr_law;
pub mod combination;
pub mod concentrated;
mod cones;
pub mod inverter;
pub mod jackknife;
pub mod joint;
pub mod k;
pub mod k_bounds;
pub mod subvector;
pub mod tf;
pub mod wald;
pub mod ways;
