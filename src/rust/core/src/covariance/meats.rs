//! The middles of sandwich covariances, in the orthonormal basis of the exogenous columns.

use super::split::Split;
use super::{Coordinates, Projection, ScoreSums};
use crate::numeric::linalg::congruence;
use crate::{Matrix, Result, Vector};

/// Residuals whose scores are wanted together.
pub struct Series {
    /// Each column gives one residual as a combination of the design's columns.
    pub coefficients: Matrix,
    /// The projection that left the residuals, if they are to be rescaled for its leverage.
    pub leverage: Option<Projection>,
    /// A few combinations of the basis, if only their scores are to be formed.
    pub onto: Option<Matrix>,
}

/// The most combinations that are formed row by row.
const FEW_COLUMNS: usize = 8;

impl Series {
    /// With scores for the whole basis.
    pub fn new(coefficients: Matrix, leverage: Option<Projection>) -> Self {
        Self { coefficients, leverage, onto: None }
    }

    /// The same, when only these combinations' scores will be asked of [`Self::of_columns`].
    pub(crate) fn wanting(self, columns: &Matrix) -> Self {
        let few = columns.ncols() <= FEW_COLUMNS && columns.ncols() < columns.nrows();
        Self { onto: few.then(|| columns.clone()), ..self }
    }

    /// The products of the scores of the `columns` that were wanted, from those of a pass.
    pub(crate) fn of_columns(&self, products: &Matrix, columns: &Matrix) -> Matrix {
        if self.onto.is_some() { products.clone() } else { in_basis(products, columns) }
    }

    /// The number of residuals.
    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }
}

/// Which scores to form. That of residual `s` and column `j` of `n` has index `s * n + j`.
pub struct ScorePlan {
    /// Positions among the design's columns and the extra ones.
    pub basis: Vec<usize>,
    pub series: Vec<Series>,
}

impl ScorePlan {
    /// The place in the basis of each of `width` positions, and of the slot for no column.
    pub fn places(&self, width: usize) -> Vec<Option<usize>> {
        let mut places = vec![None; width + 1];
        self.basis.iter().enumerate().for_each(|(place, &position)| places[position] = Some(place));
        places
    }

    /// How many scores a series has.
    pub fn width(&self, series: &Series) -> usize {
        series.count() * series.onto.as_ref().map_or(self.basis.len(), Matrix::ncols)
    }

    /// How many numbers the sums of outer products hold.
    pub fn doubles(&self) -> usize {
        self.series.iter().map(|series| self.width(series).pow(2)).sum()
    }
}

/// Sums of outer products of scores, with no small-sample factor.
pub struct Meats {
    /// The outcome enters as its residual on the endogenous regressors with these coefficients,
    /// so that a close fit does not cancel later.
    pub shear: Vector,
    /// From the reduced-form residuals: for the instruments, after the controls if those are kept.
    pub reduced: Matrix,
    /// From the outcome and regressors less the controls alone, for the instruments. These are the
    /// moments of GMM, with the null imposed.
    pub restricted: Matrix,
    /// From the 2SLS residuals, for the controls and the fitted regressors, if identified.
    pub structural: Option<Matrix>,
    /// For the average effect, if one regressor has several instruments.
    pub average: Option<Matrix>,
}

/// Changes the basis of every block of a matrix of blocks.
fn in_basis(blocks: &Matrix, basis: &Matrix) -> Matrix {
    let (from, to) = basis.shape();
    let (count, transposed) = (blocks.nrows() / from, basis.transpose());
    let mut result = Matrix::zeros(count * to, count * to);
    for (a, b) in (0..count).flat_map(|b| (0..=b).map(move |a| (a, b))) {
        let block = &transposed * (blocks.view((a * from, b * from), (from, from)) * basis);
        result.view_mut((a * to, b * to), (to, to)).copy_from(&block);
    }
    result.fill_lower_triangle_with_upper_triangle();
    result
}

/// Takes one pass over the rows. `structural` holds the 2SLS coefficients of the endogenous
/// regressors, if there are any. With `rescaled`, the series carry their projections.
pub fn score_covariances(
    sums: &dyn ScoreSums,
    coordinates: &Coordinates,
    structural: Option<&Vector>,
    rescaled: bool,
    keep_controls: bool,
) -> Result<Meats> {
    let (layout, orthonormal) = (coordinates.layout, &coordinates.orthonormal);
    let series = |targets: &[Vector], after: usize, fitted: Option<&Matrix>| {
        let residuals: Vec<Vector> =
            targets.iter().map(|t| coordinates.residual(t, after)).collect();
        let leverage = fitted.filter(|_| rescaled).map(|columns| coordinates.projection(columns));
        Series::new(Matrix::from_columns(&residuals), leverage)
    };
    let (targets, instruments) = (coordinates.targets(), coordinates.instruments());
    let kept = if keep_controls { orthonormal } else { &instruments };
    let mut all = vec![
        series(&targets, layout.exogenous(), Some(orthonormal)).wanting(kept),
        series(&targets, layout.controls, None).wanting(&instruments),
    ];
    let second_stage = structural.map(|beta| {
        let columns = coordinates.second_stage();
        all.push(series(&[coordinates.outcome_less(beta)], layout.controls, Some(&columns)));
        columns
    });
    let split = Split::new(coordinates);
    all.extend(split.iter().map(|split| split.series(coordinates, rescaled)));

    let plan = ScorePlan { basis: coordinates.basis.clone(), series: all };
    let products = sums.score_products(coordinates.extra(), &plan)?;
    Ok(Meats {
        shear: coordinates.shear(),
        reduced: plan.series[0].of_columns(&products[0], kept),
        restricted: plan.series[1].of_columns(&products[1], &instruments),
        structural: second_stage.map(|columns| congruence(&products[2], &columns)),
        average: split.and(products.last()).map(Split::covariance),
    })
}
