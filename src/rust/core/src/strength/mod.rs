//! How strong the instruments are.

pub mod calibrated;
pub mod concentration;
pub mod distortion;
mod distortion_simulated;
pub mod effective_f;
pub mod first_stage;
pub mod lewis_mertens;
pub mod robust_distortion;
pub mod wright;
