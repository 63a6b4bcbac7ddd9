//! Monte Carlo engines.

pub mod ccapm;
pub mod design;
pub mod study;
pub mod wright;
