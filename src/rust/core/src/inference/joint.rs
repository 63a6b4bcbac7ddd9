//! The joint Anderson-Rubin set and its projections (Dufour and Taamouti).

use super::ar;
use super::cones::RobustSet;
use super::inverter::Inverter;
use crate::model::chart::Chart;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::linalg::cross_product;
use crate::sets::{Ellipsoid, Intervals, Quadric};
use crate::{Error, Matrix, Result, Runtime, Vector};

/// The most independent coefficients in a robust joint set; the cells grow with its power.
const MAX_ROBUST_RANK: usize = 4;

enum Shape {
    Quadric(Quadric),
    Robust(RobustSet, Box<ReducedForm>),
}

/// The coefficients at which AR, on the chi-square scale, is at most a critical value.
pub struct JointSet {
    chart: Chart,
    shape: Shape,
}

/// The iid set as a quadratic form in the weights: equation 3.14, on the data's own scale.
pub fn quadratic_form(form: &ReducedForm, critical: f64) -> Matrix {
    cross_product(&form.projected) - cross_product(&form.residual) * (critical / form.divisor)
}

/// The number of independent regressors.
pub fn rank(form: &ReducedForm) -> usize {
    Chart::new(form, 1.0).rank()
}

impl JointSet {
    /// Collinear regressors and too few instruments are allowed.
    pub fn new(form: &ReducedForm, critical: f64) -> Result<Self> {
        let weight = critical / form.divisor;
        let chart = Chart::new(form, weight);
        let shape = match &form.robust {
            _ if chart.rank() == 0 => return Err(Error::Unidentified),
            None => {
                let (fit, rest) = (&form.projected * &chart.basis, &form.residual * &chart.basis);
                Shape::Quadric(Quadric::from_balanced_form(
                    &(cross_product(&fit) - cross_product(&rest) * weight),
                ))
            }
            Some(_) if chart.rank() > MAX_ROBUST_RANK => {
                return Err(Error::Invalid(
                    "Beyond four coefficients a joint set needs `vcov = \"iid\"` and the usual \
                     law. Use ar_test() for a joint hypothesis.",
                ));
            }
            Some(moments) => {
                let moments = moments.in_basis(&chart.basis);
                moments.check_regular()?;
                Shape::Robust(RobustSet { moments, critical }, Box::new(form.clone()))
            }
        };
        Ok(Self { chart, shape })
    }

    /// Whether the set has no point.
    pub fn is_empty(&self, runtime: &Runtime) -> Result<bool> {
        match &self.shape {
            Shape::Quadric(quadric) => Ok(quadric.is_empty()),
            Shape::Robust(set, _) => Ok(!set.reaches(self.chart.rank() + 1, runtime)?),
        }
    }

    /// Whether the set is bounded, as an empty one is.
    pub fn is_bounded(&self, runtime: &Runtime) -> Result<bool> {
        let closed_off = self.chart.null.is_empty()
            && match &self.shape {
                Shape::Quadric(quadric) => quadric.centre().is_some(),
                Shape::Robust(set, _) => !set.reaches(self.chart.rank(), runtime)?,
            };
        Ok(closed_off || self.is_empty(runtime)?)
    }

    fn quadric(&self) -> Option<&Quadric> {
        match &self.shape {
            Shape::Quadric(quadric) if self.chart.null.is_empty() => Some(quadric),
            _ => None,
        }
    }

    /// The centre of a bounded iid set: a k-class estimate.
    pub fn centre(&self) -> Option<Vector> {
        Some(self.chart.coefficients() * self.quadric()?.centre()?.push(1.0))
    }

    /// A bounded iid set with a volume.
    pub fn ellipsoid(&self) -> Option<Ellipsoid> {
        let axes = self.chart.coefficients().remove_column(self.chart.rank())
            * self.quadric()?.ellipsoid()?.axes;
        Ellipsoid::new(self.centre()?, axes).ok()
    }

    /// The values of `w' θ` on the set, for `w` not zero.
    pub fn project(&self, w: &Vector, runtime: &Runtime) -> Result<Intervals> {
        let Some(functional) = self.chart.functional(w) else {
            return Ok(if self.is_empty(runtime)? {
                Intervals::default()
            } else {
                Intervals::whole()
            });
        };
        let rank = self.chart.rank();
        match &self.shape {
            Shape::Quadric(quadric) => Ok(quadric
                .project(&functional.rows(0, rank).into_owned())
                .affine(functional[rank], 1.0)),
            Shape::Robust(set, form) if rank == 1 => {
                let turn = Matrix::from_column_slice(2, 2, &[0.0, 1.0, -1.0, 0.0]);
                let single = Inverter::new(form.in_basis(&(&self.chart.basis * turn)));
                Ok(ar::set(&single, set.critical, runtime)?.affine(functional[1], functional[0]))
            }
            Shape::Robust(set, _) => set.project(&functional, runtime),
        }
    }
}
