//! A model matrix described by its terms, over borrowed data. It is never built.

use super::kernel::Panel;
use crate::{Error, Result};
use std::sync::Arc;

/// An interaction of indicators with at least this many columns stays coded.
const CODED_WIDTH: usize = 4;

/// Borrowed numbers. The least integer marks a missing one.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    Real(&'a [f64]),
    Integer(&'a [i32]),
}

impl Values<'_> {
    /// The number of values.
    pub fn count(&self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Integer(values) => values.len(),
        }
    }

    /// Column `j` of a matrix with `n` rows.
    pub fn column(self, j: usize, n: usize) -> Self {
        match self {
            Self::Real(values) => Self::Real(&values[j * n..(j + 1) * n]),
            Self::Integer(values) => Self::Integer(&values[j * n..(j + 1) * n]),
        }
    }

    /// Value `i`; NaN if missing.
    pub fn get(&self, i: usize) -> f64 {
        match self {
            Self::Real(values) => values[i],
            Self::Integer(values) => real(values[i]),
        }
    }
}

/// An integer as a real; NaN if missing.
#[inline(always)]
pub(super) fn real(value: i32) -> f64 {
    if value == i32::MIN { f64::NAN } else { f64::from(value) }
}

/// The level of each row, counted from `first`.
#[derive(Clone, Copy)]
pub struct Codes<'a> {
    pub codes: &'a [i32],
    pub first: i32,
}

impl Codes<'_> {
    /// The level of a code, from 0. A missing code falls outside every table.
    #[inline(always)]
    pub fn level(&self, code: i32) -> usize {
        code.wrapping_sub(self.first) as u32 as usize
    }
}

/// One variable of a term. The term's columns are the products of its pieces' columns, with the
/// first piece varying fastest; the constant has no pieces.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    /// `width` numeric columns.
    Numeric { values: Values<'a>, width: usize },
    /// Dummies: `columns` gives each level's column, or a negative number for none.
    Indicators { codes: Codes<'a>, columns: &'a [i32], width: usize },
    /// Any other coding, as a levels-by-`width` table.
    Contrasts { codes: Codes<'a>, table: &'a [f64], width: usize },
}

/// One column of one piece.
#[derive(Clone)]
pub(super) enum Part<'a> {
    Numeric(Values<'a>),
    Lookup(Codes<'a>, Vec<f64>),
}

impl<'a> Piece<'a> {
    fn width(&self) -> usize {
        let (Self::Numeric { width, .. }
        | Self::Indicators { width, .. }
        | Self::Contrasts { width, .. }) = self;
        *width
    }

    fn has_rows(&self, n: usize) -> bool {
        match self {
            Self::Numeric { values, width } => values.count() == n * width,
            Self::Indicators { codes, .. } | Self::Contrasts { codes, .. } => {
                codes.codes.len() == n
            }
        }
    }

    fn part(&self, j: usize, n: usize) -> Part<'a> {
        match *self {
            Self::Numeric { values, .. } => Part::Numeric(values.column(j, n)),
            Self::Indicators { codes, columns, .. } => {
                Part::Lookup(codes, columns.iter().map(|&c| f64::from(c == j as i32)).collect())
            }
            Self::Contrasts { codes, table, width } => {
                let levels = table.len() / width;
                Part::Lookup(codes, table[j * levels..(j + 1) * levels].to_vec())
            }
        }
    }
}

/// A column that is computed for every row: the product of its parts.
#[derive(Clone)]
pub(super) struct DenseColumn<'a> {
    pub position: usize,
    pub parts: Vec<Part<'a>>,
}

/// Columns of which each row has at most one that is not zero: `start` plus one offset from each
/// factor. A level without a column has an offset past the design's end.
#[derive(Clone)]
pub(super) struct CodedColumns<'a> {
    pub start: usize,
    pub factors: Vec<(Codes<'a>, Vec<u32>)>,
    pub multiplier: Vec<Part<'a>>,
}

/// Something that is taken from the weighted columns as they are read, such as fixed effects.
pub trait Fit: Send + Sync {
    /// The panel holds these `rows` of those in use.
    fn subtract(&self, rows: &[u32], panel: &mut Panel);
}

/// The columns, rows and weights of a regression.
#[derive(Clone)]
pub struct Design<'a> {
    pub(super) dense: Vec<DenseColumn<'a>>,
    pub(super) coded: Vec<CodedColumns<'a>>,
    pub(super) shifts: Vec<f64>,
    removed: Vec<f64>,
    pub(super) weights: Option<Values<'a>>,
    pub(super) fit: Option<Arc<dyn Fit>>,
    selection: Option<&'a [i32]>,
    stored_rows: usize,
}

impl<'a> Design<'a> {
    /// `selection` lists the rows to use, from 1; without it all `n` are used.
    pub fn new(
        terms: &[Vec<Piece<'a>>],
        n: usize,
        selection: Option<&'a [i32]>,
        weights: Option<Values<'a>>,
    ) -> Result<Self> {
        let mut design = Self::of_terms(terms, n, (selection, weights), CODED_WIDTH)?;
        if terms.first().is_some_and(Vec::is_empty) {
            design.centre(1);
        }
        Ok(design)
    }

    /// As [`Self::new`], for columns that are to lose a [`Fit`], so that none can stay coded. If
    /// that fit spans a `constant`, they are centred and nothing records it.
    pub fn to_sweep(
        terms: &[Vec<Piece<'a>>],
        n: usize,
        selection: Option<&'a [i32]>,
        weights: Option<Values<'a>>,
        constant: bool,
    ) -> Result<Self> {
        let mut design = Self::of_terms(terms, n, (selection, weights), usize::MAX)?;
        if constant {
            design.centre(0);
            design.removed = design.shifts.iter().map(|shift| -shift).collect();
        } else if terms.first().is_some_and(Vec::is_empty) {
            design.centre(1);
        }
        Ok(design)
    }

    /// The columns of [`Self::to_sweep`] less their fit.
    pub fn less(self, fit: Arc<dyn Fit>) -> Self {
        Self { fit: Some(fit), ..self }
    }

    fn of_terms(
        terms: &[Vec<Piece<'a>>],
        n: usize,
        (selection, weights): (Option<&'a [i32]>, Option<Values<'a>>),
        coded_width: usize,
    ) -> Result<Self> {
        let consistent = terms.iter().flatten().all(|piece| piece.has_rows(n))
            && weights.is_none_or(|w| w.count() == n)
            && selection.is_none_or(|rows| rows.iter().all(|&i| i >= 1 && i as usize <= n));
        if !consistent {
            return Err(Error::Invalid("The columns of the data differ in length."));
        }
        let term_width = |term: &Vec<Piece>| term.iter().map(Piece::width).product::<usize>();
        let shifts = vec![0.0; terms.iter().map(term_width).sum()];
        let removed = shifts.clone();
        let mut design = Self {
            dense: vec![],
            coded: vec![],
            shifts,
            removed,
            weights,
            fit: None,
            selection,
            stored_rows: n,
        };
        let mut start = 0;
        for term in terms {
            design.add_term(term, start, coded_width);
            start += term_width(term);
        }
        Ok(design)
    }

    fn add_term(&mut self, term: &[Piece<'a>], start: usize, coded_width: usize) {
        let is_indicator = |piece: &&Piece| matches!(piece, Piece::Indicators { .. });
        let cells: usize = term.iter().filter(is_indicator).map(Piece::width).product();
        let (mut factors, mut expanded, mut stride) = (Vec::new(), Vec::new(), 1);
        for piece in term {
            match piece {
                Piece::Indicators { codes, columns, .. } if cells >= coded_width => {
                    let none = self.width() as u32;
                    let offset = |&c: &i32| u32::try_from(c).map_or(none, |c| c * stride as u32);
                    factors.push((*codes, columns.iter().map(offset).collect::<Vec<u32>>()));
                }
                _ => expanded.push((piece, stride)),
            }
            stride *= piece.width();
        }
        for combination in 0..expanded.iter().map(|(piece, _)| piece.width()).product() {
            let (mut rest, mut position, mut parts) = (combination, start, Vec::new());
            for (piece, stride) in &expanded {
                position += rest % piece.width() * stride;
                parts.push(piece.part(rest % piece.width(), self.stored_rows));
                rest /= piece.width();
            }
            if factors.is_empty() {
                self.dense.push(DenseColumn { position, parts });
            } else {
                let factors = factors.clone();
                self.coded.push(CodedColumns { start: position, factors, multiplier: parts });
            }
        }
    }

    /// Shifts each dense column from the `first` by the median of a few rows. That is near enough to
    /// the mean, and as a value from the data it keeps sums of whole numbers exact.
    fn centre(&mut self, first: usize) {
        let count = self.rows().min(63);
        let rows: Vec<usize> = (0..count).map(|i| self.stored(i * self.rows() / count)).collect();
        for column in &self.dense[first..] {
            let value = |part: &Part, row: usize| match part {
                Part::Numeric(values) => values.get(row),
                Part::Lookup(codes, table) => {
                    table.get(codes.level(codes.codes[row])).copied().unwrap_or(f64::NAN)
                }
            };
            let product = |&row: &usize| column.parts.iter().map(|part| value(part, row)).product();
            let mut sample: Vec<f64> = rows.iter().map(product).collect();
            sample.sort_by(f64::total_cmp);
            self.shifts[column.position] = sample.get(count / 2).copied().unwrap_or(0.0);
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.shifts.len()
    }

    /// The number of rows in use.
    pub fn rows(&self) -> usize {
        self.selection.map_or(self.stored_rows, <[i32]>::len)
    }

    /// What is subtracted from each column, in all; zero unless the first is the constant.
    pub fn shifts(&self) -> Vec<f64> {
        self.shifts.iter().zip(&self.removed).map(|(shift, removed)| shift + removed).collect()
    }

    /// For stored columns from which something was `removed` already, and any `shifts` in all that
    /// they must have.
    pub fn shifted(mut self, removed: &[f64], shifts: Option<&[f64]>) -> Result<Self> {
        if removed.len() != self.width() || shifts.is_some_and(|all| all.len() != removed.len()) {
            return Err(Error::Invalid("The designs differ in width."));
        }
        // A shift is rounded as its total will be, so that the two agree.
        for (j, (shift, removed)) in self.shifts.iter_mut().zip(removed).enumerate() {
            *shift = shifts.map_or(*shift + removed, |all| all[j]) - removed;
        }
        Ok(Self { removed: removed.to_vec(), ..self })
    }

    /// The same columns and rows under other weights.
    pub fn reweighted(&self, weights: Values<'a>) -> Result<Self> {
        if weights.count() != self.stored_rows {
            return Err(Error::Invalid("The columns of the data differ in length."));
        }
        Ok(Self { weights: Some(weights), ..self.clone() })
    }

    /// The roots of the weights of the rows in use, if there are weights.
    pub fn roots(&self) -> Option<Vec<f64>> {
        self.weights.map(|w| (0..self.rows()).map(|i| w.get(self.stored(i)).sqrt()).collect())
    }

    /// Where row `i` of those in use is stored.
    pub(super) fn stored(&self, i: usize) -> usize {
        self.selection.map_or(i, |rows| rows[i] as usize - 1)
    }

    /// Whether the rows in use are all those stored, in order.
    pub(super) fn is_contiguous(&self) -> bool {
        self.selection.is_none()
    }
}
