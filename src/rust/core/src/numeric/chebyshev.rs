//! Adaptive piecewise Chebyshev interpolation: a cheap stand-in for a smooth function, whose
//! roots and turning points can all be found.

use super::roots::root_between;
use crate::{Error, Result};
use std::f64::consts::PI;
use std::sync::LazyLock;

const NODES: usize = 24;
const MAX_DEPTH: usize = 32;
const MAX_PIECES: usize = 20_000;

/// `COSINES[j][i]` is Chebyshev polynomial `j` at node `i`; row 1 holds the nodes.
static COSINES: LazyLock<[[f64; NODES]; NODES]> = LazyLock::new(|| {
    let angle = |j: usize, i: usize| PI * j as f64 * (i as f64 + 0.5) / NODES as f64;
    std::array::from_fn(|j| std::array::from_fn(|i| angle(j, i).cos()))
});

/// `N` function values, and for each an absolute error that is as good as none.
pub struct Observation<const N: usize> {
    pub values: [f64; N],
    pub noise: [f64; N],
}

impl Observation<1> {
    /// One value.
    pub fn single(value: f64, noise: f64) -> Self {
        Self { values: [value], noise: [noise] }
    }
}

struct Piece<const N: usize> {
    lower: f64,
    upper: f64,
    series: [[f64; NODES]; N],
}

/// Interpolants of `N` functions on common pieces.
pub struct Interpolant<const N: usize> {
    pieces: Vec<Piece<N>>,
}

impl<const N: usize> Interpolant<N> {
    /// Halves the pieces between `points` until each series has decayed to `tolerance` times the
    /// function's size on that piece, or to its noise.
    pub fn fit(
        mut f: impl FnMut(f64) -> Result<Observation<N>>,
        points: &[f64],
        tolerance: f64,
    ) -> Result<Self> {
        let mut pending: Vec<_> = points.windows(2).rev().map(|w| (w[0], w[1], 0)).collect();
        let mut pieces = Vec::new();
        while let Some((lower, upper, depth)) = pending.pop() {
            let (middle, half) = (0.5 * (lower + upper), 0.5 * (upper - lower));
            let seen =
                COSINES[1].iter().map(|x| f(middle + half * x)).collect::<Result<Vec<_>>>()?;
            let series: [[f64; NODES]; N] = std::array::from_fn(|n| {
                std::array::from_fn(|j| {
                    let sum: f64 = seen.iter().zip(COSINES[j]).map(|(o, c)| o.values[n] * c).sum();
                    sum * if j == 0 { 1.0 } else { 2.0 } / NODES as f64
                })
            });
            let resolved = (0..N).all(|n| {
                // The median noise, so that one bad node cannot excuse a whole piece.
                let mut noise: Vec<f64> = seen.iter().map(|o| o.noise[n]).collect();
                let noise = *noise.select_nth_unstable_by(NODES / 2, f64::total_cmp).1;
                let size = seen.iter().map(|o| o.values[n].abs()).fold(0.0, f64::max);
                let allowed = tolerance * size + noise;
                series[n][NODES - 3..].iter().all(|c| c.abs() <= allowed)
            });
            if resolved || depth == MAX_DEPTH {
                pieces.push(Piece { lower, upper, series });
            } else {
                pending.extend([(middle, upper, depth + 1), (lower, middle, depth + 1)]);
            }
            if pieces.len() > MAX_PIECES {
                return Err(Error::NoConvergence("the ends of the set"));
            }
        }
        Ok(Self { pieces })
    }

    /// One from several that follow each other.
    pub fn joined(parts: Vec<Self>) -> Self {
        Self { pieces: parts.into_iter().flat_map(|part| part.pieces).collect() }
    }

    /// The interpolated values.
    pub fn at(&self, x: f64) -> [f64; N] {
        let (series, t) = self.piece_at(x);
        std::array::from_fn(|n| clenshaw(&series[n], t))
    }

    #[inline(always)]
    fn piece_at(&self, x: f64) -> (&[[f64; NODES]; N], f64) {
        let index = self.pieces.partition_point(|p| p.upper < x).min(self.pieces.len() - 1);
        let Piece { lower, upper, series } = &self.pieces[index];
        (series, (2.0 * x - lower - upper) / (upper - lower))
    }

    /// The first function at several points, whose recurrences then overlap in time.
    #[inline(always)]
    pub fn at_each<const M: usize>(&self, points: [f64; M]) -> [f64; M] {
        let pieces = points.map(|x| self.piece_at(x));
        let mut states = [(0.0, 0.0); M];
        for j in (1..NODES).rev() {
            for (state, (series, t)) in states.iter_mut().zip(&pieces) {
                *state = (series[0][j] + 2.0 * t * state.0 - state.1, state.0);
            }
        }
        std::array::from_fn(|i| pieces[i].0[0][0] + pieces[i].1 * states[i].0 - states[i].1)
    }

    /// The ends of the pieces.
    pub fn joints(&self) -> Vec<f64> {
        let first = self.pieces.first().map(|p| p.lower);
        first.into_iter().chain(self.pieces.iter().map(|p| p.upper)).collect()
    }

    /// Every change of sign of function `n`.
    pub fn roots(&self, n: usize) -> Vec<f64> {
        self.locate(|piece| series_roots(&piece.series[n]))
    }

    /// Every local extremum of function `n`.
    pub fn turning_points(&self, n: usize) -> Vec<f64> {
        self.locate(|piece| series_roots(&derivative(&piece.series[n])))
    }

    fn locate(&self, find: impl Fn(&Piece<N>) -> Vec<f64>) -> Vec<f64> {
        let place = |p: &Piece<N>, t: f64| 0.5 * (p.lower + p.upper + t * (p.upper - p.lower));
        self.pieces.iter().flat_map(|p| find(p).into_iter().map(move |t| place(p, t))).collect()
    }
}

fn clenshaw(series: &[f64], t: f64) -> f64 {
    let (b1, b2) = series[1..].iter().rfold((0.0, 0.0), |(b1, b2), c| (c + 2.0 * t * b1 - b2, b1));
    series[0] + t * b1 - b2
}

fn derivative(series: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; series.len() + 1];
    for j in (1..series.len()).rev() {
        result[j - 1] = result[j + 1] + 2.0 * j as f64 * series[j];
    }
    result[0] *= 0.5;
    result.truncate(series.len() - 1);
    result
}

/// Roots in [-1, 1]. Those of the derivative bracket them, so none is missed.
fn series_roots(series: &[f64]) -> Vec<f64> {
    let size: f64 = series.iter().map(|c| c.abs()).sum();
    let degree = series.iter().rposition(|c| c.abs() > 1e-14 * size).unwrap_or(0);
    if degree == 0 || series[0].abs() > 0.5 * size {
        return Vec::new();
    }
    let series = &series[..=degree];
    let points = [-1.0].into_iter().chain(series_roots(&derivative(series))).chain([1.0]);
    let samples: Vec<_> = points.map(|t| (t, clenshaw(series, t))).collect();
    let crossings = samples.windows(2).filter(|w| (w[0].1 > 0.0) != (w[1].1 > 0.0));
    crossings.map(|w| root_between(|t| clenshaw(series, t), w[0], w[1], 1e-15)).collect()
}
