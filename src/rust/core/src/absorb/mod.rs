//! Sweeping out fixed effects. The largest is projected out exactly, and the others are solved for
//! from a table of their cells: directly if they are few, and by conjugate gradients otherwise.

mod banded;
mod basis;
mod leverage;
mod schur;
pub mod summed;
mod swept;
mod written;

pub use banded::Banded;
pub use basis::Factor;
pub use leverage::{EffectSums, EffectsHat};
pub use swept::Swept;
pub use written::Levels;

use crate::numeric::triangular::{solve_transposed, solve_upper};
use crate::reduce::scan;
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result, Runtime};
use basis::Basis;
use schur::Schur;

/// The most columns, outside the largest effect, whose equations are ever factored.
const MAX_FACTORED: usize = 5000;

/// Fixed effects, on the scale of rows multiplied by the roots of their weights.
pub struct Effects {
    largest: Basis,
    others: Vec<Basis>,
    schur: Schur,
    factor: Option<Matrix>,
    /// The rank of all their columns. It is exact for two factors without slopes, and whenever the
    /// equations were factored; otherwise it can only be too high.
    pub rank: usize,
}

impl Effects {
    /// `roots` are those of the rows' weights.
    pub fn new(
        factors: &[Factor],
        rows: usize,
        roots: Option<&[f64]>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let mut others =
            runtime.map_part(factors.len(), |i| Basis::new(&factors[i], rows, roots))?;
        let top = (0..others.len()).max_by_key(|&i| others[i].size());
        let largest = others.remove(top.ok_or(Error::Invalid("There are no fixed effects."))?);
        let schur = Schur::new(&largest, &others);
        let affordable = schur.cost_of_factor() <= 100.0 * rows as f64 + 2e7;
        let mut effects = Self { largest, others, schur, factor: None, rank: 0 };
        if affordable && effects.schur.size() <= MAX_FACTORED {
            return effects.factored(runtime);
        }
        let dummies: Vec<_> = factors.iter().filter(|f| f.intercept).map(|f| f.codes).collect();
        let ranks = effects.others.iter().chain([&effects.largest]).map(|basis| basis.rank);
        effects.rank = ranks.sum::<usize>() - scan::redundant_dummies(&dummies);
        Ok(effects)
    }

    fn factorise(&self, runtime: &Runtime) -> Result<Matrix> {
        if self.schur.size() > MAX_FACTORED {
            return Err(Error::Unsupported(
                "This method needs each row's leverage, and the factors besides the largest have \
                 more than 5,000 levels. Use fewer of them, or HC1 or plain clusters.",
            ));
        }
        crate::memory::require(self.schur.size().pow(2), 2)?;
        self.schur.factor(&|| runtime.check(f64::NAN))
    }

    /// The same effects with their equations factored, whatever that costs.
    pub fn factored(mut self, runtime: &Runtime) -> Result<Self> {
        let factor = self.factor.take().map_or_else(|| self.factorise(runtime), Ok)?;
        let rank =
            self.largest.rank + factor.diagonal().iter().filter(|&&pivot| pivot > 0.0).count();
        Ok(Self { factor: Some(factor), rank, ..self })
    }

    /// Takes from `x` what the largest effect leaves of this combination of the others.
    fn subtract_others(&self, coefficients: &[f64], x: &mut [f64]) {
        let mut start = 0;
        for basis in &self.others {
            basis.subtract(&coefficients[start..][..basis.size()], x);
            start += basis.size();
        }
        self.largest.subtract(&self.largest.coordinates(x), x);
    }

    /// Replaces a weighted column of this `norm` by its residual.
    pub(crate) fn sweep_column(&self, x: &mut [f64], norm: f64, check: Checkpoint) -> Result<()> {
        self.largest.subtract(&self.largest.coordinates(x), x);
        if self.others.is_empty() {
            return Ok(());
        }
        let products = self.others.iter().flat_map(|basis| basis.coordinates(x)).collect();
        self.subtract_others(&self.solve(products, norm, check)?, x);
        Ok(())
    }

    /// The other effects' coefficients for a column of this `norm`, from their `products` with what
    /// the largest leaves of it.
    fn solve(&self, mut products: Vec<f64>, norm: f64, check: Checkpoint) -> Result<Vec<f64>> {
        let Some(factor) = &self.factor else { return self.schur.solve(products, norm, check) };
        solve_transposed(factor, &mut products);
        let mut column = Matrix::from_vec(products.len(), 1, products);
        solve_upper(factor, &mut column);
        Ok(column.data.into())
    }
}
