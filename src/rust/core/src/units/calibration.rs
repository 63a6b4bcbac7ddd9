//! What the calibrated tests need of the rows: the covariance that leaves each unit out of its own
//! fit, and each unit's share `A = Q'Q` of the instruments, from which its null law is simulated.

use super::{Members, Units, leading, leverage_key};
use crate::absorb::Effects;
use crate::covariance::Coordinates;
use crate::covariance::Series;
use crate::covariance::local::{Context, Hat, Local};
use crate::numeric::linalg::cross_product;
use crate::numeric::triangular::Whitener;
use crate::{Matrix, Result, Vector};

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
    /// The part of the shares that lies where a unit fits itself exactly, and so cannot be left out.
    pub lost: Matrix,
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
            lost: Matrix::zeros(k, k),
        }
    }

    /// From every unit's share of the one instrument.
    pub(super) fn of_one_instrument(covariance: Matrix, shares: &[f64], shear: Vector) -> Self {
        let chosen = leading(shares, MAX_UNITS);
        let (roots, ranks) = roots_of_shares(chosen.iter().map(|&unit| shares[unit]));
        let (count, rest_squares) = (shares.len(), rest_squares(shares, &chosen));
        Self { covariance, shear, roots, ranks, count, rest_squares, lost: Matrix::zeros(1, 1) }
    }

    /// The law, with no covariance, of the one instrument in this `direction` of length one. `rest`
    /// sums the squares of the shares of the units that do not lead, which bounds theirs along it.
    pub fn along(&self, direction: &Vector, rest: &Matrix) -> Self {
        let shares = self.each_root().map(|root| (root * direction).norm_squared());
        let (roots, ranks) = roots_of_shares(shares);
        let most = (1.0 - roots.norm_squared()).powi(2);
        Self {
            covariance: Matrix::zeros(0, 0),
            shear: Vector::zeros(0),
            roots,
            ranks,
            count: self.count,
            rest_squares: direction.dot(&(rest * direction)).clamp(0.0, most),
            lost: Matrix::zeros(1, 1),
        }
    }

    /// Whether one unit alone decides a coefficient.
    pub fn rests_on_one_unit(&self) -> bool {
        Self::is_lone(&self.lost)
    }

    pub(super) fn is_lone(lost: &Matrix) -> bool {
        lost.trace() > NEGLIGIBLE
    }

    /// The root of each leading unit's share.
    pub fn each_root(&self) -> impl Iterator<Item = Matrix> {
        self.ranks.iter().scan(0, |start, &rank| {
            *start += rank;
            Some(self.roots.rows(*start - rank, rank).into_owned())
        })
    }
}

/// As few rows as have this cross-product.
fn root_of(share: Matrix) -> Matrix {
    let factor = Whitener::dropping(share, Whitener::SINGULAR).factor;
    factor.select_rows(&Vec::from_iter((0..factor.nrows()).filter(|&j| factor[(j, j)] > 0.0)))
}

fn roots_of_shares(shares: impl Iterator<Item = f64>) -> (Matrix, Vec<usize>) {
    stacked(shares.map(|share| root_of(Matrix::from_element(1, 1, share.max(0.0)))).collect(), 1)
}

/// The units' roots, of `k` columns, in one matrix; and their ranks.
fn stacked(mut roots: Vec<Matrix>, k: usize) -> (Matrix, Vec<usize>) {
    // The order of the rows must not decide which draws each unit gets.
    roots.sort_by_cached_key(|root| {
        (leverage_key(root.norm_squared()), leverage_key(root.column(0).norm()))
    });
    let rows: Vec<_> = roots.iter().flat_map(Matrix::row_iter).collect();
    (Matrix::from_fn(rows.len(), k, |i, j| rows[i][j]), roots.iter().map(Matrix::nrows).collect())
}

/// The sum of the squared leverages of the units that are not `chosen`.
fn rest_squares(leverage: &[f64], chosen: &[usize]) -> f64 {
    let rest = leverage.iter().enumerate().filter(|(unit, _)| chosen.binary_search(unit).is_err());
    rest.map(|(_, h)| h * h).sum()
}

impl Units<'_> {
    /// [`Calibration::lost`] for the `tested` columns, which have this leverage in each unit.
    pub(super) fn lost(
        &self,
        coordinates: &Coordinates,
        (members, leverage): (&Members, &[f64]),
        context: Context,
        tested: &Matrix,
    ) -> Result<Matrix> {
        let whole = coordinates.projection(&coordinates.orthonormal);
        let mut local = Local::new(self.rows.design, coordinates.extra(), context);
        let mut lost = Matrix::zeros(tested.ncols(), tested.ncols());
        for unit in (0..members.count).filter(|&unit| leverage[unit] > 0.1) {
            self.rows.runtime.check(f64::NAN)?;
            local.load(&members.of(unit))?;
            let mut own = local.combine(tested);
            lost += cross_product(&own);
            local.rescale(&Hat::new(&whole, context), &mut own, 0);
            lost -= cross_product(&own);
        }
        Ok(lost)
    }

    /// A calibration with no covariance yet, for the `tested` columns, which have this leverage.
    pub(super) fn shares(
        &self,
        coordinates: &Coordinates,
        (members, leverage): (&Members, &[f64]),
        context: Context,
        tested: &Matrix,
    ) -> Result<Calibration> {
        let k = tested.ncols();
        let chosen = leading(leverage, MAX_UNITS.min(MAX_ROOT_ROWS / self.ids.map_or(1, |_| k)));
        let mut local = Local::new(self.rows.design, coordinates.extra(), context);
        let mut roots = Vec::new();
        for &unit in &chosen {
            self.rows.runtime.check(f64::NAN)?;
            local.load(&members.of(unit))?;
            roots.push(root_of(cross_product(&local.combine(tested))));
        }
        let (roots, ranks) = stacked(roots, k);
        Ok(Calibration {
            covariance: Matrix::zeros(0, 0),
            shear: coordinates.shear(),
            roots,
            ranks,
            lost: Matrix::zeros(k, k),
            count: members.count,
            rest_squares: rest_squares(leverage, &chosen),
        })
    }

    /// That of each outcome. `added` is as for [`Self::null_scores`].
    pub fn calibration(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        added: &Matrix,
    ) -> Result<Vec<Calibration>> {
        let (instruments, members) = (coordinates.instruments_with(added), self.members()?);
        let hat = effects.map(|e| e.quick_hat(members.count, self.rows.runtime)).transpose()?;
        let context = Context { effects: hat.as_ref(), weighting: None };
        let tested = coordinates.projection(&instruments).columns;
        let leverage = self.leverage(coordinates, &instruments)?;
        let common = Calibration {
            lost: self.lost(coordinates, (&members, &leverage), context, &tested)?,
            ..self.shares(coordinates, (&members, &leverage), context, &tested)?
        };
        let outcomes = coordinates.each_outcome();
        let series = outcomes.iter().map(|own| {
            let whole = own.projection(&own.orthonormal);
            Series::new(own.residuals(&own.targets(), own.layout.exogenous()), Some(whole))
        });
        let wanted = (series.collect(), &instruments);
        let each = self.covariances(coordinates, &members, context, wanted, 2, &[])?.into_iter();
        let whole = |(covariance, own): (Matrix, Coordinates)| Calibration {
            covariance,
            shear: own.shear(),
            ..common.clone()
        };
        Ok(each.zip(outcomes).map(whole).collect())
    }
}
