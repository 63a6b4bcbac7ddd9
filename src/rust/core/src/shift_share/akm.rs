//! Adão, Kolesár and Morales's standard error, and the set that imposes the null on it.

use super::{Places, Shares, Storage};
use crate::covariance::outer::OuterProducts;
use crate::numeric::linalg::{cross_product, orthonormalise};
use crate::numeric::triangular::{Whitener, solve_upper};
use crate::reduce::Grouping;
use crate::sets::Intervals;
use crate::{Error, Matrix, Result, Runtime, Vector};

/// A column of shares is redundant if less than this share of its squares is new.
const REDUNDANT: f64 = 1e-12;
const REFINEMENTS: usize = 4;
const SETTLED: f64 = 1e-8;

pub struct Akm {
    pub estimate: f64,
    /// The instrument's product with the regressor.
    pub slope: f64,
    /// Of the shocks' scores for the residual at the estimate, and for the regressor.
    pub covariance: Matrix,
}

/// The shares that are not zero, in the long form. They are read many times.
#[derive(Default)]
struct Entries {
    places: Vec<i32>,
    shocks: Vec<i32>,
    values: Vec<f64>,
}

impl Entries {
    fn new(shares: &Shares) -> Result<Self> {
        let mut entries = Self::default();
        shares.for_each(|place, shock, share| {
            entries.places.push(place as i32 + 1);
            entries.shocks.push(shock as i32 + 1);
            entries.values.push(share);
        })?;
        Ok(entries)
    }

    fn in_place_of(&self, shares: &Shares) -> Shares<'_> {
        let storage = Storage::Long { places: &self.places, shocks: &self.shocks };
        Shares { storage, values: &self.values, shape: shares.shape, homes: shares.homes.clone() }
    }
}

/// The factor of the weighted cross-products of the shares. A column that has exposure and is
/// redundant is [`Error::IllConditioned`].
fn factorise(
    shares: &Shares,
    entries: &Entries,
    roots: &Vector,
    runtime: &Runtime,
) -> Result<Whitener> {
    let size = shares.shape.1;
    let grouped = Grouping::new(entries.places.iter().map(|&i| i as usize - 1), shares.shape.0);
    let weights = shares.by_place(&Matrix::from_columns(&[roots.component_mul(roots)]));
    let (mut products, mut own) = (OuterProducts::new(size), Vec::new());
    for place in 0..grouped.count() {
        runtime.check(f64::NAN)?;
        own.clear();
        let (root, members) = (weights[place].sqrt(), grouped.members(place).iter());
        let entry = |i: usize| (entries.shocks[i] as usize - 1, root * entries.values[i]);
        own.extend(members.map(|&i| entry(i as usize)));
        products.add_entries(&mut own);
    }
    let gram = products.finish();
    let (squares, whitener) = (gram.diagonal(), Whitener::dropping(gram, REDUNDANT));
    match (0..size).find(|&j| squares[j] > 0.0 && whitener.factor[(j, j)] == 0.0) {
        Some(column) => Err(Error::IllConditioned(column)),
        None => Ok(whitener),
    }
}

impl Akm {
    /// `instrument` is as it was given, and `clusters` has each shock's, from 0. Beside the result
    /// comes how much of the instrument's spread the shares and a constant leave unexplained.
    pub fn new(
        shares: &Shares,
        places: &Places,
        instrument: &Vector,
        clusters: &[usize],
        runtime: &Runtime,
    ) -> Result<(Self, f64)> {
        let (roots, residuals) = (&places.roots, &places.residuals);
        let entries = Entries::new(shares)?;
        let shares = &entries.in_place_of(shares);
        let whitener = factorise(shares, &entries, roots, runtime)?;
        let weigh = |mut columns: Matrix| {
            columns.column_iter_mut().for_each(|mut column| column.component_mul_assign(roots));
            columns
        };
        // The implied shocks; sums of products lose digits, which going back to the rows regains.
        let given = instrument.component_mul(roots);
        let mut left = Matrix::from_columns(&[residuals.column(2).into(), roots.clone(), given]);
        let spread = orthonormalise(&left.columns(1, 2).into(), |_| 0.0).r;
        let mut shocks = Vector::zeros(shares.shape.1);
        for _ in 0..REFINEMENTS {
            let mut step = whitener.whiten_columns(shares.by_shock(&weigh(left.clone()))?);
            solve_upper(&whitener.factor, &mut step);
            left -= weigh(shares.times(&step)?);
            shocks += step.column(0);
            // Each step is about the last one's share of the one before.
            if step.column(0).norm() <= SETTLED * shocks.norm() {
                break;
            }
        }
        let floor = |j: usize| if j == 0 { 1e-7 * roots.norm() } else { 0.0 };
        let beyond = orthonormalise(&left.columns(1, 2).into(), floor);
        let last = |r: &Matrix| r.as_slice().last().copied().unwrap_or(0.0);
        let unexplained =
            if beyond.kept.contains(&1) { last(&beyond.r) / last(&spread) } else { 0.0 };

        let products = residuals.tr_mul(&residuals.column(2));
        let (estimate, sums) = (products[0] / products[1], places.sums(shares)?);
        let mut scores = Matrix::zeros(clusters.iter().max().map_or(0, |top| top + 1), 2);
        for (n, &cluster) in clusters.iter().enumerate() {
            scores[(cluster, 0)] += shocks[n] * (sums[(n, 1)] - estimate * sums[(n, 2)]);
            scores[(cluster, 1)] += shocks[n] * sums[(n, 2)];
        }
        Ok((Self { estimate, slope: products[1], covariance: cross_product(&scores) }, unexplained))
    }

    pub fn error(&self) -> f64 {
        self.covariance[0].sqrt() / self.slope.abs()
    }

    /// AKM0, which keeps a value if its moment's square is at most `critical` times its variance.
    pub fn set(&self, critical: f64) -> Intervals {
        let v = &self.covariance * critical;
        Intervals::quadratic(self.slope.powi(2) - v[3], 2.0 * v[1], -v[0])
            .affine(self.estimate, 1.0)
    }

    /// The statistic of AKM0 at a value.
    pub fn statistic(&self, value: f64) -> f64 {
        let (v, gap) = (&self.covariance, value - self.estimate);
        (self.slope * gap).powi(2) / (v[0] - 2.0 * gap * v[1] + gap * gap * v[3])
    }
}
