//! The set where a sum of squares is below a critical value, known only through evaluations.
//!
//! Local minimisations from many starts find its pieces, however thin. Each piece is then covered
//! by ellipsoids that spread along it. Last, fresh draws about those ellipsoids give an unbiased
//! volume with a standard error. The search works in the unit cube of the box.

use super::mixture::Mixture;
use super::{Ellipsoid, Intervals, edge};
use crate::numeric::least_squares::{Bounds, Residuals, jacobian, minimise};
use crate::numeric::linalg::{cross_product, eigen, regress, stack};
use crate::numeric::order::sort_by_number;
use crate::numeric::quadrature::breakpoints;
use crate::numeric::random::{Estimate, FIXED_SEED, Stream, quasi_random};
use crate::{Matrix, Result, Runtime, Vector};

/// A point within this squared distance of a patch needs no patch of its own.
const COVERED: f64 = 1.7;
/// The cover is complete once no more than this share of the volume lies beyond it.
const UNCOVERED_SHARE: f64 = 0.02;
const MAX_ROUNDS: usize = 12;

/// `{x in a box : ‖residuals(x)‖² <= critical}`.
pub struct Criterion<'a> {
    pub residuals: Residuals<'a>,
    pub critical: f64,
    pub lower: Vector,
    pub upper: Vector,
    pub runtime: &'a Runtime<'a>,
}

/// Weighted points of a set: sums over them estimate integrals over it.
#[derive(Default)]
pub struct Region {
    /// Those of weight zero were found by the search and not drawn.
    pub points: Vec<Vector>,
    pub weights: Vec<f64>,
    pub draws: usize,
    /// Whether the cover was complete when the search ended.
    pub settled: bool,
}

impl Region {
    /// The set's volume.
    pub fn volume(&self) -> Estimate {
        let (sum, squares) = self.weights.iter().fold((0.0, 0.0), |(s, q), w| (s + w, q + w * w));
        let draws = self.draws as f64;
        Estimate::mean(sum * draws, squares * draws * draws, self.draws)
    }

    /// The share of the volume that lies in an ellipsoid; 1 if there is no volume.
    pub fn share_within(&self, ellipsoid: &Ellipsoid) -> Estimate {
        let total: f64 = self.weights.iter().sum();
        if total == 0.0 {
            return Estimate::exact(1.0);
        }
        let hits = self.points.iter().map(|x| f64::from(ellipsoid.distance(x) <= 1.0));
        let weighted: Vec<(f64, f64)> = hits.zip(self.weights.iter().copied()).collect();
        let value = weighted.iter().map(|(hit, w)| hit * w).sum::<f64>() / total;
        let squares: f64 = weighted.iter().map(|(hit, w)| (w * (hit - value)).powi(2)).sum();
        Estimate { value, error: squares.sqrt() / total }
    }
}

impl Criterion<'_> {
    pub(super) fn cube(&self) -> Bounds {
        Bounds::cube(self.lower.len(), 0.0, 1.0)
    }

    pub(super) fn widths(&self) -> Vector {
        &self.upper - &self.lower
    }

    pub(super) fn in_box(&self, u: &Vector) -> Vector {
        (&self.lower + self.widths().component_mul(u)).inf(&self.upper)
    }

    pub(super) fn in_cube(&self, x: &Vector) -> Vector {
        (x - &self.lower).component_div(&self.widths())
    }

    pub(super) fn at(&self, u: &Vector) -> Result<Vector> {
        self.runtime.check(f64::NAN)?;
        (self.residuals)(&self.in_box(u))
    }

    pub(super) fn holds(&self, u: &Vector) -> Result<bool> {
        Ok(u.iter().all(|x| (0.0..=1.0).contains(x)) && self.at(u)?.norm_squared() <= self.critical)
    }

    /// Points of the set: local minima reached from `starts`, from starts spread over the box, and
    /// from the best points of a finer scan.
    fn seeds(&self, starts: &[Vector]) -> Result<Vec<Vector>> {
        let (p, cube) = (self.lower.len(), self.cube());
        let value = |u: Vector| Ok((self.at(&u)?.norm_squared(), u));
        let mut scan =
            (0..200 * p).map(|i| value(quasi_random(i, p))).collect::<Result<Vec<_>>>()?;
        sort_by_number(&mut scan[10 * p..], |entry| entry.0);
        let starts = starts.iter().map(|x| self.in_cube(x));
        let mut seeds = Vec::new();
        for start in starts.chain(scan.into_iter().take(15 * p).map(|(_, u)| u)) {
            let found = minimise(&|u| self.at(u), &start, &cube, 30, 0.7 * self.critical)?;
            if found.value <= self.critical {
                seeds.push(found.point);
            }
        }
        Ok(seeds)
    }

    /// How far the set reaches from `u` in a direction, to about a tenth.
    fn reach(&self, u: &Vector, direction: &Vector, guess: f64) -> Result<f64> {
        let (mut inside, mut outside, mut step) = (0.0, f64::INFINITY, guess);
        while outside > 1.3 * inside && step > 1e-3 * guess && step > 1e-12 {
            *if self.holds(&(u + direction * step))? { &mut inside } else { &mut outside } = step;
            step = match (inside, outside) {
                (0.0, _) => step / 3.0,
                (_, f64::INFINITY) => step * 3.0,
                _ => (inside * outside).sqrt(),
            };
        }
        Ok(inside)
    }

    /// An ellipsoid like the set near `u`. The Jacobian gives its axes and chords give their lengths.
    fn patch(&self, mut u: Vector) -> Result<Ellipsoid> {
        let (curvatures, mut axes) =
            eigen(cross_product(&jacobian(&|u| self.at(u), &u, &self.cube())?));
        let mut order: Vec<usize> = (0..u.len()).collect();
        sort_by_number(&mut order, |&i| -curvatures[i]);
        for j in order {
            let direction = axes.column(j).into_owned();
            let guess = 0.5 * (self.critical / curvatures[j].abs()).sqrt().min(0.5);
            let (ahead, behind) =
                (self.reach(&u, &direction, guess)?, self.reach(&u, &-&direction, guess)?);
            let middle = &u + &direction * (0.5 * (ahead - behind));
            if self.holds(&middle)? {
                u = middle;
            }
            axes.column_mut(j).scale_mut((0.57 * (ahead + behind)).max(1e-2 * guess));
        }
        Ellipsoid::new(u, axes)
    }

    /// Points of the set just past the ends of a patch's axes. One that misses a curved set is
    /// pulled back by Gauss-Newton steps, damped so that it moves mostly across the set.
    fn neighbours(
        &self,
        patch: &Ellipsoid,
        is_new: impl Fn(&Vector) -> bool,
    ) -> Result<Vec<Vector>> {
        let (p, cube) = (self.lower.len(), self.cube());
        let lengths = Vector::from_fn(p, |j, _| patch.axes.column(j).norm());
        let damping = Matrix::identity(p, p) * (self.critical.sqrt() / lengths.max());
        let mut found = Vec::new();
        for (j, sign) in (0..p).flat_map(|j| [(j, 1.8), (j, -1.8)]) {
            let mut u = cube.clamp(&(&patch.centre + patch.axes.column(j) * sign));
            for _ in 0..3 {
                if !is_new(&u) {
                    break;
                }
                let residuals = self.at(&u)?;
                if residuals.norm_squared() <= self.critical {
                    found.push(u);
                    break;
                }
                let slopes = stack(&jacobian(&|u| self.at(u), &u, &cube)?, &damping);
                let Some(step) =
                    regress(&slopes, &residuals.resize_vertically(slopes.nrows(), 0.0))
                else {
                    break;
                };
                u = cube.clamp(&(u - step));
            }
        }
        Ok(found)
    }

    /// The draws that fell in the set, with their weights.
    fn sample(
        &self,
        patches: &[Ellipsoid],
        draws: usize,
        stream: &mut Stream,
    ) -> Result<Vec<(Vector, f64)>> {
        let mixture = Mixture::new(patches, self.lower.len());
        let mut hits = Vec::new();
        for _ in 0..draws {
            let u = mixture.draw(stream);
            if self.holds(&u)? {
                let weight = (draws as f64 * mixture.density(&u)).recip();
                hits.push((u, weight));
            }
        }
        Ok(hits)
    }

    /// Searches from `starts` and all over the box, and measures what it finds with `draws` draws.
    pub fn explore(&self, starts: &[Vector], draws: usize) -> Result<Region> {
        crate::memory::require(draws, 3 * (self.lower.len() + 8))?;
        let mut stream = Stream::new(FIXED_SEED, 0);
        let mut pending = self.seeds(starts)?;
        pending.reverse();
        let (mut patches, mut anchors, mut settled) = (Vec::new(), Vec::new(), false);
        let is_new =
            |patches: &[Ellipsoid], u: &Vector| patches.iter().all(|p| p.distance(u) > COVERED);
        let most_patches = 50 + draws / 20;
        for _ in 0..MAX_ROUNDS {
            while let Some(u) = pending.pop().filter(|_| patches.len() < most_patches) {
                if is_new(&patches, &u) {
                    let patch = self.patch(u.clone())?;
                    patches.push(patch.clone());
                    anchors.push(u);
                    pending.splice(0..0, self.neighbours(&patch, |u| is_new(&patches, u))?);
                }
            }
            let mut hits = self.sample(&patches, draws / 8, &mut stream)?;
            let total: f64 = hits.iter().map(|hit| hit.1).sum();
            hits.retain(|hit| is_new(&patches, &hit.0));
            settled = hits.iter().map(|hit| hit.1).sum::<f64>() <= UNCOVERED_SHARE * total;
            if settled || patches.len() >= most_patches {
                settled &= patches.len() < most_patches;
                break;
            }
            sort_by_number(&mut hits, |hit| hit.1);
            pending = hits.into_iter().map(|hit| hit.0).collect();
        }
        let volume = self.widths().product();
        let all = self.sample(&patches, draws, &mut stream)?.into_iter();
        let all = all.chain(anchors.into_iter().map(|u| (u, 0.0)));
        let (points, weights) = all.map(|(u, w)| (self.in_box(&u), w * volume)).unzip();
        Ok(Region { points, weights, draws, settled })
    }

    /// The set for one parameter, with its ends solved for.
    pub fn intervals(&self, starts: &[Vector], draws: usize) -> Result<Intervals> {
        let count = (draws / 8).max(100);
        let grid = (1..count).map(|i| i as f64 / count as f64);
        let points = breakpoints(0.0, 1.0, grid.chain(self.seeds(starts)?.iter().map(|u| u[0])));
        let point = |u: f64| Vector::from_element(1, u);
        let margin = |u: f64| Ok(self.at(&point(u))?.norm_squared() - self.critical);
        let place = |u: f64| if u == 1.0 { self.upper[0] } else { self.in_box(&point(u))[0] };
        let set = edge::scan(margin, &points, 1e-14)?;
        Ok(Intervals(set.0.into_iter().map(|(low, high)| (place(low), place(high))).collect()))
    }
}
