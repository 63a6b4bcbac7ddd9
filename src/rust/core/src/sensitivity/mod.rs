//! What if the instruments are not quite valid, or one unit decides the result?

mod bounded;
pub mod confounding;
pub mod exclusion;
pub mod influence;
