//! The null law of the calibrated tests, simulated at the level of the units.
//!
//! A unit with share `A` draws a score `s ~ N(0, w A)`. The moments are `g = Σ s`, the score that
//! leaves the unit out is `(I - A)⁻¹(s - A g)`, and `V` sums their outer products. None of it depends
//! on the outcome or the hypothesis. Every step works on a whole batch of draws, one to a lane.

use super::lanes::*;
use super::way::Point;
use super::{MAX_DOUBLES, TOO_MANY_DRAWS, Test};
use crate::covariance::calibration::Calibration;
use crate::numeric::lanczos::NULL_EIGENVALUE;
use crate::numeric::linalg::{congruence, cross_product, eigen};
use crate::numeric::random::{Stream, in_batches};
use crate::numeric::triangular::invert_upper;
use crate::{Matrix, Result, Runtime};

/// How much of a unit's variance rises with its leverage, in each of the two laws.
const GROWTHS: [f64; 2] = [0.0, 0.5];

/// The units whose scores are held at once.
const UNITS_A_STEP: usize = 4;

/// Where row `i` of a packed lower triangle starts.
fn row_start(i: usize) -> usize {
    i * (i + 1) / 2
}

/// Adds the products of `x`, in which each coordinate has an entry for each of some scores.
fn add_outer(packed: &mut [Lanes], x: &[Vec<Lanes>]) {
    let pairs = (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    for (sum, (i, j)) in packed.iter_mut().zip(pairs) {
        with_inner(sum, &x[i], &x[j], |_, sum, products| sum + products);
    }
}

/// Replaces `out` by `finish` of each lane, its value, and the combination of `x` in a column.
#[inline(always)]
fn combine(
    out: &mut Lanes,
    (weights, j): (&Matrix, usize),
    x: &[Lanes],
    finish: impl Fn(usize, f64, f64) -> f64,
) {
    let terms = weights.as_slice()[j * weights.nrows()..][..weights.nrows()].iter().zip(x);
    with_sum(out, terms, |(weight, x), lane| weight * x[lane], finish);
}

/// Writes a multiple of such a combination.
fn write(out: &mut Lanes, scale: f64, column: (&Matrix, usize), x: &[Lanes]) {
    combine(out, column, x, |_, _, sum| scale * sum);
}

/// Solves in place against the first rows of a packed lower triangle, whose diagonal is inverted.
fn whiten(factor: &[Lanes], x: &mut [Lanes]) {
    for i in 0..x.len() {
        let row = &factor[row_start(i)..][..=i];
        let ((known, rest), pivot) = (x.split_at_mut(i), &row[i]);
        with_inner(&mut rest[0], &row[..i], known, |lane, x, known| (x - known) * pivot[lane]);
    }
}

/// A batch of one law: the Cholesky factor of `V` as [`whiten`] reads it, and `g` standardised by it.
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
            let root = |_, x: f64, taken: f64| (x - taken).max(1e-14 * x).max(1e-30).sqrt().recip();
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
            let mut x = vec![ZERO; column.len()];
            if let Test::Combination(_) = test {
                for (i, &weight) in column.iter().enumerate() {
                    let row = &self.factor[row_start(i)..][..=i];
                    x.iter_mut()
                        .zip(&row[..i])
                        .for_each(|(x, entry)| add_multiple(x, weight, entry));
                    update(&mut x[i], |lane, x| x + weight / row[i][lane]);
                }
            } else {
                x.iter_mut().zip(&column).for_each(|(x, &entry)| x.fill(entry));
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
    /// `(I - root root')⁻¹ root`, which is `root (I - A)⁻¹`.
    left_out: Matrix,
    leverage: f64,
}

/// The other units. Their sum is normal, and their part of `V` Wishart with the same two moments.
struct Pool {
    /// Symmetric.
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
        let Calibration { roots, ranks, count, rest_squares, .. } = calibration;
        let (k, mut start) = (roots.ncols(), 0);
        let unit = |&rank: &usize| {
            let root = roots.rows(start, rank).into_owned();
            start += rank;
            let transposed = root.transpose();
            let inverse = matrix_power(Matrix::identity(rank, rank) - &root * &transposed, -1.0);
            Unit { left_out: inverse * &root, leverage: root.norm_squared(), transposed, root }
        };
        let units: Vec<Unit> = ranks.iter().filter(|&&rank| rank > 0).map(unit).collect();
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
            let z = normals(k);
            for (i, sum) in pooled_sum.iter_mut().enumerate() {
                write(sum, 1.0, (&pool.root, i), &z);
            }
            let (mut row, mut scores) = (z, vec![vec![ZERO]; k]);
            for i in 0..k {
                (0..k).for_each(|j| stream.fill_bartlett(pool.df, i, j, &mut row[j]));
                for (j, scores) in scores.iter_mut().enumerate() {
                    let scale = (pool.inflation / pool.df).sqrt();
                    write(&mut scores[0], scale, (&pool.root, j), &row);
                }
                add_outer(&mut pooled_squares, &scores);
            }
        }
        let mut scores = vec![vec![ZERO; UNITS_A_STEP.min(self.units.len())]; k];
        let mut residual = vec![ZERO; k];
        GROWTHS.map(|growth| {
            let spread =
                |leverage: f64| (1.0 - growth + growth * leverage / self.mean_leverage).sqrt();
            let pooled = self.pool.as_ref().map_or(0.0, |pool| spread(pool.leverage));
            let (mut g, mut packed) = (pooled_sum.clone(), pooled_squares.clone());
            g.as_flattened_mut().iter_mut().for_each(|x| *x *= pooled);
            packed.as_flattened_mut().iter_mut().for_each(|x| *x *= pooled * pooled);
            for (unit, z) in self.units.iter().zip(&own) {
                let spread = spread(unit.leverage);
                for (i, g) in g.iter_mut().enumerate() {
                    combine(g, (&unit.root, i), z, move |_, g, own| g + spread * own);
                }
            }
            for (units, own) in self.units.chunks(UNITS_A_STEP).zip(own.chunks(UNITS_A_STEP)) {
                scores.iter_mut().for_each(|scores| scores.resize(units.len(), ZERO));
                for (place, (unit, z)) in units.iter().zip(own).enumerate() {
                    let spread = spread(unit.leverage);
                    for (j, (residual, z)) in residual.iter_mut().zip(z).enumerate() {
                        combine(residual, (&unit.transposed, j), &g, move |lane, _, fit| {
                            spread * z[lane] - fit
                        });
                    }
                    for (i, scores) in scores.iter_mut().enumerate() {
                        write(&mut scores[place], 1.0, (&unit.left_out, i), &residual);
                    }
                }
                add_outer(&mut packed, &scores);
            }
            Batch::new(g, packed)
        })
    }
}

/// The draws of both laws. A test takes the larger p-value.
pub struct Calibrated {
    batches: Vec<[Batch; 2]>,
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
        if count * design.k * (design.k + 3) > MAX_DOUBLES {
            return Err(TOO_MANY_DRAWS);
        }
        let batches = in_batches(runtime, seed, count, BATCH, |stream, _| Ok(design.draw(stream)))?;
        Ok(Self { batches, count })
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
