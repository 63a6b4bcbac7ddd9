//! What the calibrated tests need of the rows: the covariance that leaves each unit out of its own
//! fit, and each unit's share `A = Q'Q` of the instruments, from which its null law is simulated.

use super::Series;
use super::coordinates::Coordinates;
use super::local::{Context, Hat, Local};
use super::units::{Units, leading, leverage_key};
use crate::absorb::Effects;
use crate::numeric::linalg::cross_product;
use crate::numeric::triangular::Whitener;
use crate::{Error, Matrix, Result, Vector};

/// The most units that are simulated one by one, and the most rows in their roots.
const MAX_UNITS: usize = 200;
const MAX_ROOT_ROWS: usize = 4000;
/// Leverage up to this may lie where a unit fits itself exactly.
const NEGLIGIBLE: f64 = 1e-4;

/// Its size does not grow with the rows.
#[derive(Clone)]
pub struct Calibration {
    /// Of the outcome less `shear` times the regressors, and of the regressors.
    pub covariance: Matrix,
    pub shear: Vector,
    /// For each leading unit in turn, `ranks` rows whose cross-product is its share.
    pub roots: Matrix,
    pub ranks: Vec<usize>,
    /// The number of units, and the sum of the squared leverages of those that do not lead.
    pub count: usize,
    pub rest_squares: f64,
}

impl Calibration {
    /// For `scores` that are independent normal draws with the moments' covariance, as the cosine
    /// transforms in a model of format 2 are. The law is then Wishart's, with no leading unit.
    pub fn of_independent_draws(scores: &Matrix, k: usize, shear: Vector) -> Self {
        Self {
            covariance: cross_product(&scores.columns(0, k * (shear.len() + 1)).into_owned()),
            shear,
            roots: Matrix::zeros(0, k),
            ranks: Vec::new(),
            count: scores.nrows(),
            rest_squares: (k * k) as f64 / scores.nrows() as f64,
        }
    }
}

impl Units<'_> {
    /// `added` is as for [`Self::null_scores`].
    pub fn calibration(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        added: &Matrix,
    ) -> Result<Calibration> {
        let (instruments, members) = (coordinates.instruments_with(added), self.members()?);
        let (k, runtime) = (instruments.ncols(), self.rows.runtime);
        let hat = effects.map(|effects| effects.quick_hat(members.count, runtime)).transpose()?;
        let context = Context { effects: hat.as_ref(), weighting: None };
        let (whole, tested) = (
            coordinates.projection(&coordinates.orthonormal),
            coordinates.projection(&instruments),
        );
        let leverage = self.leverage(coordinates, &instruments)?;
        let chosen = leading(&leverage, MAX_UNITS.min(MAX_ROOT_ROWS / self.ids.map_or(1, |_| k)));

        let (mut local, mut roots) =
            (Local::new(self.rows.design, coordinates.extra(), context), Vec::new());
        for &unit in &chosen {
            runtime.check(f64::NAN)?;
            local.load(&members.of(unit))?;
            let mut own = local.combine(&tested.columns);
            let factor = Whitener::dropping(cross_product(&own), Whitener::SINGULAR).factor;
            let kept: Vec<usize> = (0..k).filter(|&j| factor[(j, j)] > 0.0).collect();
            roots.push((leverage[unit], factor.select_rows(&kept)));
            if leverage[unit] > 0.1 {
                local.rescale(&Hat::new(&whole, context), &mut own, 0);
                if leverage[unit] - own.norm_squared() > NEGLIGIBLE {
                    return Err(Error::Unsupported(
                        "One unit alone decides an instrument's coefficient, so the calibrated \
                         test cannot leave it out. Use `dist = \"bootstrap\"`.",
                    ));
                }
            }
        }
        // The order of the rows must not decide which draws each unit gets.
        roots.sort_by_cached_key(|(h, root)| {
            (leverage_key(*h), leverage_key(root.column(0).norm()))
        });
        let rows: Vec<_> = roots.iter().flat_map(|(_, root)| root.row_iter()).collect();
        let rest =
            leverage.iter().enumerate().filter(|(unit, _)| chosen.binary_search(unit).is_err());

        let residual =
            |target: &Vector| coordinates.residual(target, coordinates.layout.exogenous());
        let residuals: Vec<Vector> = coordinates.targets().iter().map(residual).collect();
        let series = Series::new(Matrix::from_columns(&residuals), Some(whole));
        Ok(Calibration {
            covariance: self.covariance(
                coordinates,
                &members,
                context,
                (series, &instruments),
                2,
                &[],
            )?,
            shear: coordinates.shear(),
            roots: Matrix::from_fn(rows.len(), k, |i, j| rows[i][j]),
            ranks: roots.iter().map(|(_, root)| root.nrows()).collect(),
            count: members.count,
            rest_squares: rest.map(|(_, h)| h * h).sum(),
        })
    }
}
