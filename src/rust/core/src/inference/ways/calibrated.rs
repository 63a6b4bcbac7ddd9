//! The null law of the calibrated tests, simulated at the level of the units.
//!
//! A unit with share `A` draws a score `s ~ N(0, w A)`. The moments are `g = Σ s`, the score that
//! leaves the unit out is `(I - A)⁻¹(s - A g)`, and `V` sums their outer products. None of it depends
//! on the outcome or the hypothesis. Every step works on a whole batch of draws, one to a lane.

use super::lanes::*;
use super::way::Point;
use super::{Test, check_draws};
use crate::numeric::lanczos::NULL_EIGENVALUE;
use crate::numeric::linalg::{congruence, cross_product, eigen};
use crate::numeric::random::{Stream, in_batches};
use crate::numeric::triangular::invert_upper;
use crate::units::calibration::Calibration;
use crate::{Matrix, Result, Runtime};
use std::sync::Arc;

/// How much of a unit's variance rises with its leverage, in each of the two laws.
const GROWTHS: [f64; 2] = [0.0, 0.5];

/// Where row `i` of a packed lower triangle starts.
fn row_start(i: usize) -> usize {
    i * (i + 1) / 2
}

fn add_outer(packed: &mut [Lanes], x: &[Lanes]) {
    let pairs = (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    packed.iter_mut().zip(pairs).for_each(|(sum, (i, j))| add_product(sum, 1.0, &x[i], &x[j]));
}

/// Solves in place against the first rows of a packed lower triangle.
fn whiten(factor: &[Lanes], x: &mut [Lanes]) {
    for i in 0..x.len() {
        let row = &factor[row_start(i)..][..=i];
        let ((known, rest), pivot) = (x.split_at_mut(i), &row[i]);
        with_inner(&mut rest[0], &row[..i], known, |lane, x, known| (x - known) / pivot[lane]);
    }
}

/// A batch of one law: the Cholesky factor of `V`, and `g` standardised by it.
struct Batch {
    factor: Vec<Lanes>,
    standard: Vec<Lanes>,
    ar: Lanes,
}

impl Batch {
    /// A singular `V` gives a huge statistic.
    fn new(mut g: Vec<Lanes>, mut packed: Vec<Lanes>) -> Self {
        for i in 0..g.len() {
            let (done, rest) = packed.split_at_mut(row_start(i));
            let (row, pivot) = rest.split_at_mut(i);
            whiten(done, row);
            let root = |_, x: f64, taken: f64| (x - taken).max(1e-14 * x).max(1e-30).sqrt();
            with_inner(&mut pivot[0], row, row, root);
        }
        whiten(&packed, &mut g);
        Self { ar: inner(&g, &g), factor: packed, standard: g }
    }

    /// The squared length of the standardised moments within the span of some `directions`.
    fn within(&self, directions: impl Iterator<Item = Vec<Lanes>>) -> Lanes {
        let (mut basis, mut total) = (Vec::<(Vec<Lanes>, Lanes)>::new(), ZERO);
        for mut direction in directions {
            for (earlier, squares) in &basis {
                let along = inner(earlier, &direction);
                let share: Lanes = std::array::from_fn(|lane| along[lane] / squares[lane]);
                direction
                    .iter_mut()
                    .zip(earlier)
                    .for_each(|(x, e)| add_product(x, -1.0, &share, e));
            }
            let squares = inner(&direction, &direction);
            let add = |lane: usize, sum: f64, along: f64| sum + along * along / squares[lane];
            with_inner(&mut total, &direction, &self.standard, add);
            basis.push((direction, squares));
        }
        total
    }

    /// K for a Jacobian, or for the combination test the squared t statistic of one direction.
    fn k(&self, test: Test, directions: &Matrix) -> Lanes {
        self.within(directions.column_iter().map(|column| {
            let mut x: Vec<Lanes> = column.iter().map(|&x| [x; BATCH]).collect();
            if let Test::Combination(_) = test {
                x.fill(ZERO);
                for (i, &weight) in column.iter().enumerate() {
                    let row = &self.factor[row_start(i)..][..=i];
                    x.iter_mut().zip(row).for_each(|(x, entry)| add_multiple(x, weight, entry));
                }
            } else {
                whiten(&self.factor, &mut x);
            }
            x
        }))
    }
}

/// A leading unit, whose share is `root' root`.
struct Unit {
    root: Matrix,
    transposed: Matrix,
    /// `root' (I - root root')⁻¹`, which is `(I - A)⁻¹ root'`.
    left_out: Matrix,
    leverage: f64,
}

/// The other units. Their sum is normal, and their part of `V` Wishart with the same two moments.
struct Pool {
    root: Matrix,
    df: f64,
    leverage: f64,
    inflation: f64,
}

fn matrix_power(a: Matrix, power: f64) -> Matrix {
    let (values, vectors) = eigen(a);
    let powers = values.map(|v| if v > NULL_EIGENVALUE { v.powf(power) } else { 0.0 });
    congruence(&Matrix::from_diagonal(&powers), &vectors.transpose())
}

struct Design {
    k: usize,
    units: Vec<Unit>,
    pool: Option<Pool>,
    mean_leverage: f64,
}

impl Design {
    fn new(calibration: &Calibration) -> Self {
        let Calibration { roots, count, rest_squares, .. } = calibration;
        let k = roots.ncols();
        let unit = |root: Matrix| {
            let (rank, transposed) = (root.nrows(), root.transpose());
            let inverse = matrix_power(Matrix::identity(rank, rank) - &root * &transposed, -1.0);
            Unit {
                left_out: &transposed * inverse,
                leverage: root.norm_squared(),
                transposed,
                root,
            }
        };
        let units: Vec<Unit> =
            calibration.each_root().filter(|root| !root.is_empty()).map(unit).collect();
        let rest = Matrix::identity(k, k) - cross_product(roots);
        let (total, rank) = (rest.trace(), units.last().map_or(k, |unit| unit.root.nrows()) as f64);
        let pool = (*rest_squares > 0.0 && total > NULL_EIGENVALUE).then(|| Pool {
            df: (total * total + rest.norm_squared()) / (rest_squares * (1.0 + 1.0 / rank)),
            leverage: rest_squares / total,
            inflation: if units.is_empty() {
                1.0
            } else {
                (1.0 - rest_squares / total / rank).recip()
            },
            root: matrix_power(rest, 0.5),
        });
        Self { k, units, pool, mean_leverage: k as f64 / *count as f64 }
    }

    /// Both laws, from the same normal draws.
    fn draw(&self, stream: &mut Stream) -> [Batch; 2] {
        let k = self.k;
        let mut normals = |count: usize| -> Vec<Lanes> {
            let mut all = vec![ZERO; count];
            stream.fill_normal(all.as_flattened_mut());
            all
        };
        let own: Vec<Vec<Lanes>> =
            self.units.iter().map(|unit| normals(unit.root.nrows())).collect();
        let (mut pooled_sum, mut pooled_squares) = (vec![ZERO; k], vec![ZERO; row_start(k)]);
        if let Some(pool) = &self.pool {
            add_transformed(&mut pooled_sum, 1.0, &pool.root, &normals(k));
            for i in 0..k {
                let (mut row, mut score) = (vec![ZERO; k], vec![ZERO; k]);
                (i..k).for_each(|j| stream.fill_bartlett(pool.df, i, j, &mut row[j]));
                add_transformed(&mut score, (pool.inflation / pool.df).sqrt(), &pool.root, &row);
                add_outer(&mut pooled_squares, &score);
            }
        }
        GROWTHS.map(|growth| {
            let spread =
                |leverage: f64| (1.0 - growth + growth * leverage / self.mean_leverage).sqrt();
            let pooled = self.pool.as_ref().map_or(0.0, |pool| spread(pool.leverage));
            let mut g: Vec<Lanes> = pooled_sum.iter().map(|x| x.map(|x| x * pooled)).collect();
            let mut packed: Vec<Lanes> =
                pooled_squares.iter().map(|x| x.map(|x| x * pooled * pooled)).collect();
            for (unit, z) in self.units.iter().zip(&own) {
                add_transformed(&mut g, spread(unit.leverage), &unit.transposed, z);
            }
            let (mut residual, mut score) = (Vec::new(), vec![ZERO; k]);
            for (unit, z) in self.units.iter().zip(&own) {
                let spread = spread(unit.leverage);
                residual.clone_from(z);
                add_transformed(&mut residual, -spread.recip(), &unit.root, &g);
                score.fill(ZERO);
                add_transformed(&mut score, spread, &unit.left_out, &residual);
                add_outer(&mut packed, &score);
            }
            Batch::new(g, packed)
        })
    }
}

/// The draws of both laws. A test takes the larger p-value.
#[derive(Clone)]
pub struct Calibrated {
    batches: Arc<Vec<[Batch; 2]>>,
    pub count: usize,
}

impl Calibrated {
    pub fn new(
        calibration: &Calibration,
        count: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Self> {
        let design = Design::new(calibration);
        check_draws(count, design.k * (design.k + 3))?;
        let batches = in_batches(runtime, seed, count, BATCH, |stream, _| Ok(design.draw(stream)))?;
        Ok(Self { batches: Arc::new(batches), count })
    }

    /// For each law, the statistics of the first `count` draws. AR needs no `point`.
    pub(super) fn statistics(
        &self,
        test: Test,
        point: Option<&Point>,
        count: usize,
    ) -> Vec<Vec<f64>> {
        let point = point.filter(|_| test != Test::Ar).map(|point| {
            // The point's directions are standardised by the sample's covariance.
            let directions = match test {
                Test::Combination(_) => invert_upper(&point.factor) * &point.kept,
                _ => point.factor.tr_mul(&point.kept),
            };
            (directions, point.rank)
        });
        let of_batch = |batch: &Batch| match &point {
            None => batch.ar,
            Some((directions, rank)) => test.of_lanes(&batch.ar, batch.k(test, directions), *rank),
        };
        let of_law = |law: usize| gather(&self.batches, count, |both| of_batch(&both[law]));
        (0..GROWTHS.len()).map(of_law).collect()
    }
}
