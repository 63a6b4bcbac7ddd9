//! Minimising a GMM objective, whatever the units of the moments and the parameters, and even if
//! the moments are steps or the start is a stationary point.

use super::Gmm;
use crate::numeric::least_squares::{Bounds, DIFFERENCE, Minimum, Residuals, minimise};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::quasi_random;
use crate::{Error, Matrix, Result, Vector};

pub const ITERATIONS: usize = 500;
/// A probe moves a parameter until some moment has changed by this share of its size.
const PROBED: f64 = 0.03;
/// Beyond this ratio of two moments' sizes, the first step's minimum moves by less than its square.
const WIDEST_GAP: f64 = 1e4;
/// Moments within this ratio of each other need no stages.
const EVEN: f64 = 1e3;
/// The multiples of a parameter's scale over which a wider search takes its slopes.
const WIDTHS: [f64; 5] = [256.0, 48.0, 9.0, 1.7, 0.3];

/// A move of one parameter, with the share of its size by which each moment changes.
struct Probe {
    step: f64,
    changes: Vector,
}

impl Gmm<'_> {
    /// `None` if the moments are not finite there.
    fn moved(&self, here: &Matrix, theta: &Vector, j: usize, step: f64) -> Result<Option<Probe>> {
        let mut moved = theta.clone();
        moved[j] += step;
        let there = match self.evaluate(&moved) {
            Err(Error::MomentsNotFinite(_)) => return Ok(None),
            there => there?,
        };
        let change = |i: usize, _| match here.column(i).norm() {
            0.0 => 0.0,
            size => (there.column(i) - here.column(i)).norm() / size,
        };
        Ok(Some(Probe { step, changes: Vector::from_fn(here.ncols(), change) }))
    }

    /// The least move of parameter `j` that changes the moments plainly, or else the one that changes
    /// them most for its length. `None` if none changes them.
    fn probe(
        &self,
        here: &Matrix,
        theta: &Vector,
        j: usize,
        bounds: &Bounds,
    ) -> Result<Option<Probe>> {
        let mut rooms = [bounds.upper[j] - theta[j], bounds.lower[j] - theta[j]];
        sort_by_number(&mut rooms, |room| -room.abs());
        let reach = |probe: &Probe| probe.step.abs() / probe.changes.max();
        let mut best: Option<Probe> = None;
        for room in rooms {
            let mut step = (1e-7 * theta[j].abs()).max(1e-16).min(room.abs());
            while let Some(probe) = self.moved(here, theta, j, step.copysign(room))? {
                let change = probe.changes.max();
                if change >= PROBED {
                    return Ok(Some(probe));
                } else if change > 1e-13 && best.as_ref().is_none_or(|x| reach(&probe) < reach(x)) {
                    best = Some(probe);
                }
                let furthest = best.as_ref().map_or(1e3 * theta[j].abs().max(1.0), reach);
                if step >= furthest.min(room.abs()) {
                    break;
                }
                step = room.abs().min(step * if change < 1e-6 { 30.0 } else { 4.0 });
            }
            if best.is_some() {
                break;
            }
        }
        Ok(best)
    }

    /// For each parameter, the change that would move some moment by its own size. It sets the
    /// steps of the numerical derivatives, so that these depend on no units.
    pub(super) fn scales(&self, theta: &Vector, bounds: &Bounds) -> Result<Vector> {
        let here = self.evaluate(theta)?;
        let scale = |j: usize| {
            let probe = self.probe(&here, theta, j, bounds)?;
            let reach = probe.map_or(1.0, |probe| probe.step.abs() / probe.changes.max());
            Ok(reach.min(bounds.upper[j] - bounds.lower[j]))
        };
        Ok(Vector::from_vec((0..theta.len()).map(scale).collect::<Result<_>>()?))
    }

    /// Whether every moment that a parameter moves at all also follows a very small move of it.
    pub(super) fn is_smooth(&self, theta: &Vector, bounds: &Bounds) -> Result<bool> {
        let here = self.evaluate(theta)?;
        for j in 0..theta.len() {
            let Some(far) = self.probe(&here, theta, j, bounds)? else { continue };
            let Some(near) = self.moved(&here, theta, j, 1e-5 * far.step)? else { continue };
            let resolved = theta[j] + near.step != theta[j];
            if resolved
                && far.changes.iter().zip(&near.changes).any(|(&a, &b)| a > 1e-4 && b == 0.0)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The minimum from `start`. Where slopes cannot be trusted to have led there, it is sought
    /// further, with slopes over ever shorter chords and from points round about.
    pub(super) fn settle(&self, f: Residuals, start: &Vector, bounds: &Bounds) -> Result<Minimum> {
        let mut best = minimise(f, start, bounds, ITERATIONS, 0.0)?;
        let regular = match self.covariance(&best.point, bounds) {
            Err(Error::SingularWeights(_)) => true,
            covariance => covariance?.is_some(),
        };
        if regular {
            return Ok(best);
        }
        for round in 0..2 {
            let origin = if round == 0 { start } else { &best.point }.clone();
            let bounds = Bounds { scale: self.scales(&origin, bounds)?, ..bounds.clone() };
            let tries = origin.len() + 1;
            for index in 0..tries * WIDTHS.len() {
                let widths = &WIDTHS[index / tries..];
                let aside = quasi_random(index, origin.len()).add_scalar(-0.5);
                let reach = if index % tries == 0 { 0.0 } else { 2.0 * widths[0] };
                let from = &origin + aside.component_mul(&bounds.scale) * reach;
                match along_chords(f, &from, &bounds, widths) {
                    Ok(found) if found.value < (1.0 - 1e-6) * best.value => best = found,
                    Ok(_) | Err(Error::MomentsNotFinite(_)) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        let bounds = Bounds { scale: self.scales(&best.point, bounds)?, ..bounds.clone() };
        minimise(f, &best.point, &bounds, ITERATIONS, 0.0)
    }

    /// The minimum of `‖root · sums‖²`. If its terms differ much in size, the small ones would be lost
    /// in the rounding of the large. So all start level, and take their weights in stages.
    pub(super) fn first_step(
        &self,
        root: &Matrix,
        start: &Vector,
        bounds: &Bounds,
    ) -> Result<Minimum> {
        let terms = self.evaluate(start)? * root.transpose();
        let sizes = Vector::from_fn(terms.ncols(), |j, _| terms.column(j).norm());
        let mut order: Vec<usize> = (0..sizes.len()).filter(|&j| sizes[j] > 0.0).collect();
        sort_by_number(&mut order, |&j| sizes[j]);
        let mut weights = Vector::from_element(sizes.len(), 1.0);
        for pair in order.windows(2) {
            weights[pair[1]] = weights[pair[0]] * (sizes[pair[1]] / sizes[pair[0]]).min(WIDEST_GAP);
        }
        let least = order.first().map_or(1.0, |&j| sizes[j]);
        let at = |power: f64, from: &Vector| {
            let factors =
                weights.zip_map(&sizes, |weight, size| weight.powf(power) / size.max(least));
            let bounds = Bounds { scale: self.scales(from, bounds)?, ..bounds.clone() };
            self.settle(
                &|theta| Ok((root * self.sums(theta)?).component_mul(&factors)),
                from,
                &bounds,
            )
        };
        let stages = if weights.max() > EVEN { weights.max().log10().ceil() as usize } else { 0 };
        let mut from = start.clone();
        for stage in 0..stages {
            from = at(stage as f64 / stages as f64, &from)?.point;
        }
        at(1.0, &from)
    }
}

/// A descent with slopes over chords of each of the `widths` in turn. It stays within a few chords,
/// since step moments are flat far away and a leap there would never come back.
fn along_chords(f: Residuals, from: &Vector, bounds: &Bounds, widths: &[f64]) -> Result<Minimum> {
    let mut found = Minimum { point: bounds.clamp(from), value: f64::INFINITY, converged: false };
    for width in widths {
        let chord = &bounds.scale * *width;
        let near = Bounds {
            lower: bounds.clamp(&(&found.point - &chord * 4.0)),
            upper: bounds.clamp(&(&found.point + &chord * 4.0)),
            scale: chord / DIFFERENCE,
        };
        found = minimise(f, &found.point, &near, 4, 0.0)?;
    }
    Ok(found)
}
