//! The shapes that confidence sets take, with no statistics in them.

pub mod edge;
mod ellipsoid;
pub mod hull;
mod intervals;
mod mixture;
mod quadric;
pub mod region;
pub mod region_projection;

pub use ellipsoid::Ellipsoid;
pub use intervals::Intervals;
pub use quadric::Quadric;
