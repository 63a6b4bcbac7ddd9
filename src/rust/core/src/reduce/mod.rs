//! From a design to a triangular factor, by passes over blocks of its rows.

pub(crate) mod block;
mod design;
mod factor;
pub(crate) mod gram;
mod grouping;
pub(crate) mod kernel;
pub(crate) mod rows;
pub mod scan;
pub mod stand_ins;
pub(crate) mod table;

pub use design::{Codes, Design, Fit, Piece, Values};
pub use factor::{Factorisation, RankRule, factorise, factorise_moments};
pub use grouping::{Grouping, refine};
pub use rows::Rows;

/// How many columns of each role a design has. They stand in this order, and the outcome last.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub controls: usize,
    pub instruments: usize,
    pub endogenous: usize,
    /// Whether the first control is the constant.
    pub intercept: bool,
}

impl Layout {
    /// Controls and instruments.
    pub fn exogenous(&self) -> usize {
        self.controls + self.instruments
    }

    /// All columns, with one outcome.
    pub fn width(&self) -> usize {
        self.exogenous() + self.endogenous + 1
    }

    /// The outcome's column and then the endogenous ones: the order of a reduced form.
    pub fn targets(&self) -> Vec<usize> {
        [self.width() - 1].into_iter().chain(self.exogenous()..self.width() - 1).collect()
    }
}
