//! Shift-share instruments: the model at the level of the shocks (Borusyak, Hull and Jaravel).

pub mod akm;
mod shares;

pub use shares::{Shares, Storage};

use crate::numeric::linalg::{RANK_TOLERANCE, orthonormalise};
use crate::{Matrix, Result, Vector};

/// The rows in use: the roots of their weights, and what the controls leave of the outcome, the
/// regressor and the instrument, times those roots.
pub struct Places {
    pub roots: Vector,
    pub residuals: Matrix,
}

impl Places {
    /// For each shock, its exposure and its exposure-weighted sums of the three residuals.
    fn sums(&self, shares: &Shares) -> Result<Matrix> {
        let mut columns = self.residuals.clone().insert_column(0, 0.0);
        columns.set_column(0, &self.roots);
        columns.column_iter_mut().for_each(|mut column| column.component_mul_assign(&self.roots));
        shares.by_shock(&columns)
    }
}

/// One entry for each shock. Those with no exposure have no means.
pub struct ShockLevel {
    /// It adds up to one.
    pub exposure: Vector,
    pub outcome: Vector,
    pub regressor: Vector,
    /// Each shock's weight in the estimate (Goldsmith-Pinkham, Sorkin and Swift).
    pub rotemberg: Vector,
}

impl ShockLevel {
    /// The shocks' own `controls` are taken out of them for the weights.
    pub fn new(
        shares: &Shares,
        places: &Places,
        shocks: &Vector,
        controls: &Matrix,
    ) -> Result<Self> {
        let sums = places.sums(shares)?;
        let exposure = sums.column(0) / sums.column(0).sum();
        let [outcome, regressor] = [1, 2].map(|j| sums.column(j).component_div(&sums.column(0)));
        let roots = exposure.map(f64::sqrt);
        let weighted =
            Matrix::from_fn(roots.len(), controls.ncols(), |i, j| roots[i] * controls[(i, j)]);
        let basis = orthonormalise(&weighted, |j| RANK_TOLERANCE * weighted.column(j).norm()).q;
        let shocks = shocks.component_mul(&roots);
        let left = &shocks - &basis * basis.tr_mul(&shocks);
        let part =
            |i: usize, _| if roots[i] > 0.0 { left[i] * roots[i] * regressor[i] } else { 0.0 };
        let parts = Vector::from_fn(roots.len(), part);
        Ok(Self { rotemberg: &parts / parts.sum(), exposure, outcome, regressor })
    }
}
