//! Many instruments, such as a dummy for each judge, without a matrix as wide as they are.
//!
//! Rows with the same instruments, controls and weight form a cell, on which every projection
//! works. Factors are absorbed, and only the other columns are written out. What comes back is a few
//! polynomials in the coefficient, which [`crate::inference::jackknife`] inverts.

mod arrow;
mod cells;
mod clustered;
pub mod leniency;
mod mikusheva_sun;
mod score;
mod space;

pub use mikusheva_sun::MikushevaSun;
pub use space::Span;

use crate::numeric::triangular::dot;
use crate::reduce::Grouping;
use crate::units::null_scores::NullScores;
use crate::{Error, Matrix, Result, Runtime, Vector};
use cells::Cells;
use space::Space;

/// A row whose leverage is this close to one is fitted exactly.
const EXACT_FIT: f64 = 1e-8;

/// How a row's or cluster's own errors are kept out of the score.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Variant {
    /// Chao, Swanson and Woutersen's weights, with two variances.
    Fejiv,
    /// Kolesár's, where those have no solution or cost too much.
    Ujive,
    /// The same, leaving out clusters.
    LeaveClusterOut,
}

impl Variant {
    /// The name that saved models hold. It must not change.
    pub fn saved_name(self) -> &'static str {
        match self {
            Self::Fejiv => "Fejiv",
            Self::Ujive => "Ujive",
            Self::LeaveClusterOut => "LeaveClusterOut",
        }
    }
}

/// The coefficient is `centre + scale t`, and polynomials in `t` have their constant term first.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub centre: f64,
    pub scale: f64,
    /// What turns a score into the data's units.
    pub unit: f64,
}

/// The score test: a linear score and the quadratic variances, of which the largest counts.
pub struct Score {
    pub variant: Variant,
    pub score: [f64; 2],
    pub variances: Vec<[f64; 3]>,
    /// Each row's first stage as the others predict it. The score is its product with the errors.
    pub instrument: Vector,
}

/// The controls, and the controls with the instruments, over the rows in use.
pub struct Spaces {
    cells: Cells,
    controls: Space,
    all: Space,
}

/// The spaces with the leverage of a row in each cell, and the data after the controls.
pub struct Jackknife<'a> {
    spaces: &'a Spaces,
    leverage: Vec<f64>,
    control_leverage: Vec<f64>,
    /// The outcome at `t = 0` and the regressor, each of unit norm.
    outcome: Vector,
    regressor: Vector,
    pub scaling: Scaling,
}

impl Spaces {
    /// `all` must hold the controls' span.
    pub fn new(
        rows: usize,
        controls: &Span,
        all: &Span,
        weights: Option<&[f64]>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let cells = Cells::new(rows, all, weights)?;
        let (controls, all) =
            (Space::new(controls, &cells, runtime)?, Space::new(all, &cells, runtime)?);
        Ok(Self { cells, controls, all })
    }

    /// The ranks of the controls, and of what the instruments add.
    pub fn ranks(&self) -> [usize; 2] {
        [self.controls.rank, self.all.rank - self.controls.rank]
    }

    fn residual(&self, space: &Space, x: &Vector) -> Result<Vector> {
        Ok(x - self.cells.spread(&space.fit(&self.cells.gather(x))?))
    }

    /// A column of the data, weighted, less its fit on the controls; and its squared norm before.
    pub fn partialled(&self, column: &[f64]) -> Result<(Vector, f64)> {
        let x = self.cells.weighted(column, self.controls.has_constant)?;
        Ok((self.residual(&self.controls, &x)?, x.norm_squared()))
    }

    /// The fit on the instruments of a column that is partialled already.
    pub fn fitted(&self, x: &Vector) -> Result<Vector> {
        Ok(x - self.residual(&self.all, x)?)
    }

    /// Either the jackknife, or the rows, from 0, that are fitted exactly and must go first.
    pub fn jackknife(
        &self,
        outcome: &[f64],
        regressor: &[f64],
        runtime: &Runtime,
    ) -> Result<std::result::Result<Jackknife<'_>, Vec<usize>>> {
        let per_row = |space: &Space| Ok(self.cells.per_row(space.leverage(runtime)?));
        let leverage = per_row(&self.all)?;
        let exact = |&row: &usize| leverage[self.cells.of(row)] > 1.0 - EXACT_FIT;
        let exact: Vec<usize> = (0..outcome.len()).filter(exact).collect();
        if !exact.is_empty() {
            return Ok(Err(exact));
        }
        let ((y, _), (x, whole)) = (self.partialled(outcome)?, self.partialled(regressor)?);
        if self.ranks()[1] == 0 || x.norm_squared() <= 1e-14 * whole {
            return Err(Error::Unidentified);
        }
        let centre = dot(y.as_slice(), x.as_slice()) / x.norm_squared();
        let error = y - &x * centre;
        let scaling =
            Scaling { centre, scale: error.norm() / x.norm(), unit: error.norm() * x.norm() };
        Ok(Ok(Jackknife {
            spaces: self,
            leverage,
            control_leverage: per_row(&self.controls)?,
            outcome: error.normalize(),
            regressor: x.normalize(),
            scaling,
        }))
    }
}

impl Jackknife<'_> {
    /// The parts of a `score` in each cluster, as the bootstrap flips them, with `t` as coefficient.
    /// They hold the examiners' own errors where each examiner lies within one cluster.
    pub fn summed(&self, score: &Score, groups: &Grouping) -> Result<NullScores> {
        let series = [&self.outcome, &self.regressor];
        let sums = Matrix::from_fn(groups.count(), 2, |group, j| {
            let rows = groups.members(group).iter().map(|&row| row as usize);
            rows.map(|row| series[j][row] * score.instrument[row]).sum()
        });
        let sizes = Vec::from_iter(sums.row_iter().map(|row| row.norm_squared()));
        NullScores::of_one_instrument(&sums, &sizes, Vector::zeros(1))
    }

    /// Each row's part of the `score` at zero, had this column been the outcome.
    pub fn parts(&self, score: &Score, outcome: &[f64]) -> Result<Vector> {
        Ok(self.spaces.partialled(outcome)?.0.component_mul(&score.instrument))
    }

    /// A function of each row's leverage on everything and on the instruments alone.
    fn by_row(&self, f: impl Fn(f64, f64) -> f64) -> Vector {
        let both = self.leverage.iter().zip(&self.control_leverage);
        self.spaces
            .cells
            .repeat(&both.map(|(&h, &controls)| f(h, h - controls)).collect::<Vec<_>>())
    }

    /// `M x`: the residual on the controls and the instruments.
    fn residual(&self, x: &Vector) -> Result<Vector> {
        self.spaces.residual(&self.spaces.all, x)
    }
}

/// The coefficients of `‖a - t b‖²`.
fn squared_norm(a: &Vector, b: &Vector) -> [f64; 3] {
    [a.norm_squared(), -2.0 * a.dot(b), b.norm_squared()]
}
