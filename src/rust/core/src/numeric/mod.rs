//! General numerical tools.

pub mod biquadratic;
pub mod chebyshev;
pub mod climb;
pub mod lanczos;
pub mod least_squares;
pub mod linalg;
pub mod order;
pub mod polynomial;
pub mod quadrature;
pub mod random;
pub mod roots;
pub mod sparse;
pub mod triangular;
pub mod vectorised;
