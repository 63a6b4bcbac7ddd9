//! The middles of sandwich covariances, in the orthonormal basis of the exogenous columns.

use super::split::Split;
use super::{Coordinates, Projection, ScoreSums};
use crate::numeric::linalg::{congruence, orthonormalise, regress, stack};
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Vector};

/// Residuals whose scores are wanted together.
pub struct Series {
    /// Each column gives one residual as a combination of the design's columns.
    pub coefficients: Matrix,
    /// The projection that left the residuals, if they are to be rescaled for its leverage.
    pub leverage: Option<Projection>,
    /// A few combinations of the design's columns, if only their scores are to be formed.
    pub onto: Option<Matrix>,
}

/// The most combinations that are formed row by row.
const FEW_COLUMNS: usize = 8;

impl Series {
    /// With scores for the whole basis.
    pub fn new(coefficients: Matrix, leverage: Option<Projection>) -> Self {
        Self { coefficients, leverage, onto: None }
    }

    /// The same, when [`Self::of_columns`] will be asked only for these combinations of the basis.
    pub(crate) fn wanting(self, coordinates: &Coordinates, columns: &Matrix) -> Self {
        let few = columns.ncols() <= FEW_COLUMNS && columns.ncols() < columns.nrows();
        Self { onto: few.then(|| coordinates.raw(columns)), ..self }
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
    /// For the average effect, if there are several instruments.
    pub average: Option<Matrix>,
    /// The whole covariance of the endogenous coefficients by OLS.
    pub ordinary: Option<Matrix>,
}

/// Which meats a pass is to give, besides those of the instruments.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// Whether the residuals will be rescaled for their leverage.
    pub rescaled: bool,
    /// The controls' part of the reduced form.
    pub controls: bool,
    /// These three need a model that is identified.
    pub structural: bool,
    pub ordinary: bool,
    pub average: bool,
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

/// The residuals of OLS, onto the combinations whose products with them are its errors.
fn ordinary_series(coordinates: &Coordinates, rescaled: bool) -> Option<Series> {
    let ((projected, residual), layout) = (coordinates.reduced_form(), coordinates.layout);
    let whole = stack(&projected, &residual);
    let regressors = whole.clone().remove_column(0);
    let beta = regress(&regressors, &whole.column(0).into())?;
    let inverse = invert_upper(&orthonormalise(&regressors, |_| 0.0).r);
    let own = coordinates.residuals(&coordinates.targets()[1..], layout.controls) * &inverse;
    let leverage = rescaled.then(|| {
        let (controls, width) = (coordinates.raw(&coordinates.controls()), coordinates.width());
        let all = stack(&controls.transpose(), &own.transpose()).transpose();
        Projection::new(&all, &Vec::from_iter(0..width), width + coordinates.extra().ncols())
    });
    let coefficients = coordinates.residuals(&[coordinates.outcome_less(&beta)], layout.controls);
    Some(Series { coefficients, leverage, onto: Some(own * inverse.transpose()) })
}

/// Takes one pass over the rows, and gives the meats of each outcome.
pub fn score_covariances(
    sums: &dyn ScoreSums,
    coordinates: &Coordinates,
    wanted: Wanted,
) -> Result<Vec<Meats>> {
    let (layout, orthonormal) = (coordinates.layout, &coordinates.orthonormal);
    let instruments = coordinates.instruments();
    let kept = if wanted.controls { orthonormal } else { &instruments };
    let second_stage = wanted.structural.then(|| coordinates.second_stage());
    let hat = |columns: &Matrix| wanted.rescaled.then(|| coordinates.projection(columns));
    let mut plan = ScorePlan { basis: coordinates.basis.clone(), series: Vec::new() };
    let mut add = |series: Series| {
        plan.series.push(series);
        plan.series.len() - 1
    };
    // For each outcome, the places of its series in the plan.
    let mut places = Vec::new();
    for own in coordinates.each_outcome() {
        let (targets, projected) = (own.targets(), own.reduced_form().0);
        let reduced = Series::new(own.residuals(&targets, layout.exogenous()), hat(orthonormal));
        let restricted = Series::new(own.residuals(&targets, layout.controls), None);
        let first = [reduced.wanting(&own, kept), restricted.wanting(&own, &instruments)];
        let structural = second_stage.as_ref().and_then(|columns| {
            let beta = regress(&projected.clone().remove_column(0), &projected.column(0).into())?;
            let residuals = own.residuals(&[own.outcome_less(&beta)], layout.controls);
            Some(Series::new(residuals, hat(columns)))
        });
        let ordinary = wanted.ordinary.then(|| ordinary_series(&own, wanted.rescaled)).flatten();
        let split = wanted.average.then(|| Split::new(&own)).flatten();
        places.push((
            own.shear(),
            first.map(&mut add),
            [structural, ordinary].map(|series| series.map(&mut add)),
            split.map(|split| (add(split.series(&own, wanted.rescaled)), split)),
        ));
    }
    let products = sums.score_products(coordinates.extra(), &plan)?;
    let of_columns =
        |at: usize, columns: &Matrix| plan.series[at].of_columns(&products[at], columns);
    let meats = places.into_iter().map(|(shear, first, [structural, ordinary], split)| Meats {
        shear,
        reduced: of_columns(first[0], kept),
        restricted: of_columns(first[1], &instruments),
        structural: structural
            .zip(second_stage.as_ref())
            .map(|(at, c)| congruence(&products[at], c)),
        average: split.map(|(at, split)| split.covariance(&products[at])),
        ordinary: ordinary.map(|at| products[at].clone()),
    });
    Ok(meats.collect())
}
