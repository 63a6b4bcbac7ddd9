//! Wright's (2002) test of identification: the S-set's volume against the Wald set's.

use crate::distributions::{Tails, chi_square, chi_square_critical};
use crate::inference::joint::JointSet;
use crate::model::estimate::two_step;
use crate::model::reduced_form::{ReducedForm, weights};
use crate::numeric::random::{Estimate, FIXED_SEED, Stream};
use crate::sets::region::{Criterion, Region};
use crate::sets::{Ellipsoid, Intervals};
use crate::{Result, Runtime, Vector};

const DRAWS: usize = 50_000;

/// The null laws. In the limit the two sets are concentric balls, so with `J` chi-square on
/// `k - p` degrees of freedom, `L1 = (max(0, c_k - J) / c_p)^(p/2)` and `L2 = min(1, 1/L1)`.
#[derive(Clone, Copy)]
pub struct NullLaw {
    spare: f64,
    parameters: f64,
    /// `c_k`, the critical value of the S-set.
    pub robust_critical: f64,
    /// `c_p`, that of the Wald set.
    pub wald_critical: f64,
}

impl NullLaw {
    /// For sets of confidence `level`, with more moments than parameters.
    pub fn new(moments: usize, parameters: usize, level: f64) -> Self {
        let (k, p) = (moments as f64, parameters as f64);
        let critical = |df| chi_square_critical(1.0 - level, df);
        Self {
            spare: k - p,
            parameters: p,
            robust_critical: critical(k),
            wald_critical: critical(p),
        }
    }
}

/// A null law of the two statistics.
pub trait Law {
    /// The value of L1 with probability `alpha` above it.
    fn l1_critical(&self, alpha: f64) -> f64;
    /// The value of L1 with probability `alpha` below it.
    fn l1_critical_lower(&self, alpha: f64) -> f64;
    /// The value of L2 below which the test rejects.
    fn l2_critical(&self, alpha: f64) -> f64;
    /// The chances of an L1 at most and at least this large; both count the atom at zero.
    fn l1_tails(&self, l1: f64) -> Tails;
    /// The chance of an L2 at most this large.
    fn l2_p_value(&self, l2: f64) -> f64;
}

impl Law for NullLaw {
    fn l1_critical(&self, alpha: f64) -> f64 {
        let j = chi_square_critical(1.0 - alpha, self.spare);
        ((self.robust_critical - j).max(0.0) / self.wald_critical).powf(0.5 * self.parameters)
    }

    fn l1_critical_lower(&self, alpha: f64) -> f64 {
        self.l1_critical(1.0 - alpha)
    }

    fn l2_critical(&self, alpha: f64) -> f64 {
        self.l1_critical(alpha).recip().min(1.0)
    }

    fn l1_tails(&self, l1: f64) -> Tails {
        let j = chi_square(
            self.robust_critical - self.wald_critical * l1.powf(2.0 / self.parameters),
            self.spare,
        );
        Tails { lower: j.upper, upper: if l1 == 0.0 { 1.0 } else { j.lower } }
    }

    fn l2_p_value(&self, l2: f64) -> f64 {
        if l2 >= 1.0 { 1.0 } else { self.l1_tails(l2.recip()).upper }
    }
}

/// L1, the ratio of the volumes, and L2, the share of the S-set that the Wald set holds.
#[derive(Debug, Clone, Copy)]
pub struct Statistics {
    pub l1: Estimate,
    pub l2: Estimate,
}

impl Statistics {
    const EMPTY: Self = Self::exact(0.0, 1.0);
    const UNBOUNDED: Self = Self::exact(f64::INFINITY, 0.0);

    const fn exact(l1: f64, l2: f64) -> Self {
        Self { l1: Estimate { value: l1, error: 0.0 }, l2: Estimate { value: l2, error: 0.0 } }
    }

    /// For one parameter.
    pub fn of_intervals(robust: &Intervals, (lower, upper): (f64, f64)) -> Self {
        match robust.length() {
            0.0 => Self::EMPTY,
            f64::INFINITY => Self::UNBOUNDED,
            length => {
                Self::exact(length / (upper - lower), robust.length_within(lower, upper) / length)
            }
        }
    }

    /// For a set that was searched for.
    pub fn of_region(robust: &Region, wald: &Ellipsoid) -> Self {
        Self { l1: robust.volume().times(wald.volume().recip()), l2: robust.share_within(wald) }
    }

    /// For an iid linear model with several regressors: L1 is exact, and L2 takes `draws`.
    pub fn of_quadric(
        robust: &JointSet,
        wald: &Ellipsoid,
        draws: usize,
        stream: &mut Stream,
    ) -> Result<Self> {
        Ok(match robust.ellipsoid() {
            Some(set) => Self {
                l1: Estimate::exact(set.determinant() / wald.determinant()),
                l2: set.share_within(wald, draws, stream),
            },
            None if robust.is_bounded(&Runtime::serial())? => Self::EMPTY,
            None => Self::UNBOUNDED,
        })
    }
}

/// The statistics of a linear model with several regressors, from its restricted form. With `hull`,
/// the S-set's convex hull takes its place (the paper's footnote 2).
pub fn linear(
    form: &ReducedForm,
    law: NullLaw,
    hull: bool,
    draws: Option<usize>,
    runtime: &Runtime,
) -> Result<Statistics> {
    let (estimate, m) = (two_step(form)?, form.regressors());
    let wald = Ellipsoid::wald(estimate.coefficients, estimate.covariance, law.wald_critical)?;
    let set = JointSet::new(form, law.robust_critical)?;
    let Some(moments) = &form.robust else {
        return Statistics::of_quadric(&set, &wald, DRAWS, &mut Stream::new(FIXED_SEED, 0));
    };
    if !set.is_bounded(runtime)? {
        return Ok(Statistics::UNBOUNDED);
    }
    // The box comes from exact projections on the Wald set's axes, in which the search works.
    let to_axes = wald.axes.clone().lu().try_inverse().ok_or(crate::Error::Unidentified)?;
    let (mut lower, mut upper) = (Vector::zeros(m), Vector::zeros(m));
    for j in 0..m {
        let w = to_axes.row(j).transpose();
        let Some(&range) =
            set.project(&w, runtime)?.affine(-w.dot(&wald.centre), 1.0).hull().0.first()
        else {
            return Ok(Statistics::EMPTY);
        };
        (lower[j], upper[j]) = range;
    }
    let residuals = |u: &Vector| {
        let b = weights(wald.point(u).as_slice());
        Ok(moments.whitener(&b)?.whiten(&moments.mean * b))
    };
    let criterion =
        Criterion { residuals: &residuals, critical: law.robust_critical, lower, upper, runtime };
    let mut region = criterion.explore(&[Vector::zeros(m)], draws.unwrap_or(DRAWS))?;
    if hull {
        region = crate::sets::hull::with_hull(&criterion, region)?;
    }
    Ok(Statistics::of_region(
        &region,
        &Ellipsoid::new(Vector::zeros(m), crate::Matrix::identity(m, m))?,
    ))
}
