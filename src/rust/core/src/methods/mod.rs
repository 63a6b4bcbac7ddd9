//! Estimates, tests, sets and diagnostics, all from the reduced data.
//!
//! A hypothesis `θ` is held as the weights `b = (1, -θ)` on the outcome and the regressors. The
//! statistics do not change with the scale of `b`, so infinite `θ` is an ordinary point.

pub mod canonical;
mod chart;
pub mod circle;
pub mod clr;
mod cones;
pub mod distortion;
mod distortion_simulated;
pub mod effective_f;
pub mod estimate;
pub mod first_stage;
pub mod gmm;
pub mod joint;
pub mod k_bounds;
pub mod model;
pub mod moments;
pub mod reduced_form;
pub mod score;
pub mod strength;
pub mod tf;
pub mod two_way;
pub mod wright;
