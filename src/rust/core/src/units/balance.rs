//! Whether the instruments move any of several outcomes: each one's statistic, with the units'
//! scores that common signs can flip.
//!
//! The statistic is that of the average effect at zero, undamped, over the root of its variance
//! under the null.

use super::Units;
use super::scores::{Scored, accumulate};
use crate::absorb::Effects;
use crate::covariance::local::Context;
use crate::covariance::{Coordinates, Series};
use crate::numeric::linalg::{complement_of, transposed_product, unit};
use crate::{Error, Matrix, Result, Vector};
use std::sync::{Mutex, PoisonError};

/// For one way of units. Vectors and columns are the outcomes'.
pub struct Balance {
    /// The root of what the pairs of errors add, over the root of the variance.
    pub pairs: Vector,
    /// The moments over the root of that variance, or of the pooled one where that is greater. A
    /// rare outcome may have no event where the instrument is, and so a variance near zero.
    pub statistics: Vector,
    /// The moments; and if asked for, the variance that leaves each unit out, with the pairs'.
    pub moments: Vector,
    pub left_out: Vector,
    /// The statistic that the fitted instrument itself would have.
    pub reach: f64,
}

/// What a task adds up. The first four have an entry for each outcome.
#[derive(Default)]
struct Sums {
    /// The squares of the scores without the disagreement, and those over the units' sizes.
    own: Matrix,
    relative: Matrix,
    left_out: Matrix,
    squares: Matrix,
    /// The products of the regressor's scores off the first stage with each outcome's.
    products: Matrix,
    size: f64,
    units: f64,
    reach: f64,
}

fn column_squares(a: &Matrix) -> Matrix {
    Matrix::from_iterator(1, a.ncols(), a.column_iter().map(|column| column.norm_squared()))
}

impl Sums {
    /// Gives the units' whole scores. `across` has each outcome's coordinates off the first stage.
    fn add(&mut self, mut scores: Vec<Matrix>, across: &Matrix) -> Matrix {
        let ((spare, count), sizes) = (across.shape(), scores[1].clone());
        self.reach += scores[0].column(count).norm_squared();
        let mut own = std::mem::take(&mut scores[0]).remove_column(count);
        // Sizes add up to about one.
        let inverses = sizes.map(|size| if size > 1e-18 { size.recip() } else { 0.0 });
        self.size += sizes.sum();
        self.units += inverses.iter().filter(|&&x| x > 0.0).count() as f64;
        let relative =
            own.column_iter().map(|x| x.iter().zip(&inverses).map(|(x, w)| x * x * w).sum());
        accumulate(&mut self.relative, Matrix::from_iterator(1, count, relative));
        accumulate(&mut self.own, column_squares(&own));
        if spare > 0 {
            let regressor = scores[2].columns(0, spare).into_owned();
            let disagreement = &regressor * across;
            let products = transposed_product(&scores[2], &regressor);
            accumulate(&mut self.products, products.rows_range(spare..).transpose());
            own += &disagreement;
            if !scores[3].is_empty() {
                scores[3] += disagreement;
            }
        }
        accumulate(&mut self.left_out, column_squares(&scores[3]));
        accumulate(&mut self.squares, column_squares(&own));
        own
    }
}

impl Units<'_> {
    /// The numbers of units and of outcomes.
    pub fn balance_shape(&self, coordinates: &Coordinates) -> Result<(usize, usize)> {
        Ok((self.members()?.count, coordinates.width() + 1 - coordinates.layout.width()))
    }

    /// Along the first stage of one `regressor`, from 0. The units' `scores`, over the root of the
    /// variance, are as large as the data, so they go straight into a matrix of that shape.
    pub fn balance(
        &self,
        coordinates: &Coordinates,
        effects: Option<&Effects>,
        regressor: usize,
        leaves_out: bool,
        scores: &mut [f64],
    ) -> Result<Balance> {
        let (layout, width, members) = (coordinates.layout, coordinates.width(), self.members()?);
        let x = unit(width, layout.exogenous() + regressor);
        let first = coordinates.on_instruments(&x);
        let length = Some(first.norm()).filter(|&x| x > 0.0).ok_or(Error::Unidentified)?;
        let (along, rest) = (&first / length, complement_of(&first));
        let outcomes = Vec::from_iter((layout.width() - 1..width).map(|j| unit(width, j)));
        let projected = Vec::from_iter(outcomes.iter().map(|y| coordinates.on_instruments(y)));
        let (projected, count) = (Matrix::from_columns(&projected), outcomes.len());

        // The hat matrices are symmetric, so the one instrument is rescaled in the outcomes' place.
        let fitted = coordinates.on_raw_columns(&(coordinates.instruments() * &along));
        let [controls, whole] = [&coordinates.controls(), &coordinates.orthonormal];
        let [controls, whole] =
            [controls, whole].map(|own| move || Some(coordinates.projection(own)));
        let h = Matrix::from_columns(std::slice::from_ref(&fitted));
        let padded = |a: Matrix| a.resize_vertically(width + coordinates.extra().ncols(), 0.0);
        let mut null = coordinates.residuals(&outcomes, layout.controls).insert_column(count, 0.0);
        null.set_column(count, &fitted);
        let reduced =
            coordinates.residuals(&[&[x / length], &outcomes[..]].concat(), layout.exogenous());
        let only =
            |a: &Matrix, used: bool| a.columns(0, if used { a.ncols() } else { 0 }).into_owned();
        let spare = coordinates.projection(&(coordinates.instruments() * &rest)).columns;
        let series = [
            (Series::new(h.clone(), controls()), padded(null), 1),
            (Series::new(h.clone(), controls()), padded(h.clone()), 2),
            (Series::new(only(&reduced, rest.ncols() > 0), whole()), spare, 1),
            (Series::new(only(&h, leaves_out), whole()), padded(reduced.remove_column(0)), 2),
        ];
        let wanted = series.each_ref().map(|(series, tested, power)| Scored {
            series,
            tested,
            power: *power,
        });

        let hat = effects.map(|e| e.quick_hat(members.count, self.rows.runtime)).transpose()?;
        let pass = (coordinates.extra(), Context { effects: hat.as_ref(), weighting: None });
        let (units, across) = (Vec::from_iter(0..members.count), rest.tr_mul(&projected));
        let shared = Mutex::new(&mut *scores);
        let add = |sums: &mut Sums, run: &[usize], found| {
            let own = sums.add(found, &across);
            let mut all = shared.lock().unwrap_or_else(PoisonError::into_inner);
            for (all, own) in all.chunks_exact_mut(units.len()).zip(own.column_iter()) {
                all[run[0]..][..run.len()].copy_from_slice(own.as_slice());
            }
        };
        let tasks = self.fold_scores((&members, &units), pass, &wanted, add)?;
        Ok(Balance::new(&tasks, projected.tr_mul(&along), scores))
    }
}

impl Balance {
    fn new(tasks: &[Sums], mut moments: Vector, scores: &mut [f64]) -> Self {
        let total = |part: fn(&Sums) -> &Matrix| tasks.iter().map(part).sum::<Matrix>();
        let sum = |part: fn(&Sums) -> f64| tasks.iter().map(part).sum::<f64>();
        let (products, mut pairs) = (total(|sums| &sums.products), Vector::zeros(moments.len()));
        let spare = products.nrows();
        for j in (0..moments.len()).filter(|_| spare > 0) {
            let own = products.columns(j * spare, spare);
            moments[j] -= own.trace();
            pairs[j] = (own + own.transpose()).norm_squared() / 4.0;
        }
        let variances = Vector::from_column_slice(total(|sums| &sums.squares).as_slice()) + &pairs;
        let pooled =
            total(|sums| &sums.relative) * (sum(|sums| sums.size) / sum(|sums| sums.units));
        let (excess, left_out) = (pooled - total(|sums| &sums.own), total(|sums| &sums.left_out));
        let scale = |variance: f64| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 };
        let columns = scores.chunks_exact_mut(scores.len() / moments.len());
        for (own, factor) in columns.zip(variances.iter().map(|&v| scale(v))) {
            own.iter_mut().for_each(|x| *x *= factor);
        }
        Self {
            statistics: moments
                .map_with_location(|j, _, x| x * scale(variances[j] + excess[j].max(0.0))),
            left_out: pairs.map_with_location(|j, _, x| x + left_out.get(j).unwrap_or(&0.0)),
            pairs: pairs.zip_map(&variances, |x, v| x.sqrt() * scale(v)),
            moments,
            reach: scale(sum(|sums| sums.reach)),
        }
    }
}
