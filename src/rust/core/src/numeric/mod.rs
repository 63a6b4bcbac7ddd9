//! General numerical tools.

pub mod chebyshev;
pub mod least_squares;
pub mod linalg;
pub mod quadrature;
pub mod random;
pub mod roots;
pub mod triangular;
