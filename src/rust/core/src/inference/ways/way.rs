//! The tests for one way of cutting the rows into independent units: a covariance and its null law.

use super::Test;
use super::calibrated::Calibrated;
use super::damped::sorted;
use super::flips::Flips;
use super::law::Law;
use crate::distributions::{chi_square, fisher};
use crate::inference::clr::ClrTest;
use crate::inference::clr_law::ClrLaw;
use crate::inference::inverter::Inverter;
use crate::model::chart::Chart;
use crate::model::moments::Moments;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::linalg::{complement_of, cross_product, orthonormalise};
use crate::units::calibration::Calibration;
use crate::units::null_scores::NullScores;
use crate::{Error, Matrix, Result, Runtime, Vector};

/// A draw this close below the statistic is a tie, and counts as reaching it.
pub(super) const TIE: f64 = 1e-9;
/// The draws that are looked at first. They settle every hypothesis that is far from the edge.
const SCREENS: [usize; 2] = [256, 2048];
const MISMATCH: Error = Error::Invalid("The scores are not those of this model.");
const TOO_FEW_UNITS: Error =
    Error::Unsupported("This test needs more clusters, blocks or regions than instruments.");

/// A statistic beside its critical value.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    statistic: f64,
    pub critical: f64,
    pub p_value: f64,
}

impl Verdict {
    /// At most zero where the test accepts.
    pub fn margin(&self) -> f64 {
        (self.statistic * (1.0 - TIE)).sqrt() - self.critical.min(1e100).sqrt()
    }
}

/// A hypothesis, with what turns a draw into its statistic.
pub(super) struct Point {
    pub statistic: f64,
    pub rank: f64,
    /// The weight of each series of the scores.
    pub series: Vector,
    /// The Cholesky factor of the moments' covariance.
    pub factor: Matrix,
    /// An orthonormal basis of the standardised directions that K keeps.
    pub kept: Matrix,
}

/// A reduced form with one way's covariance and law.
pub struct Way {
    pub(super) inverter: Inverter,
    pub(super) moments: Moments,
    /// The sum of AR and the rank statistic, if there is one.
    pub(super) total: Option<f64>,
    pub(super) law: Law,
    /// Zero but for the average effect; see [`Way::damped`].
    pub(super) damping: f64,
}

impl Way {
    pub(super) fn new(form: ReducedForm, law: impl FnOnce() -> Result<Law>) -> Result<Self> {
        let moments = form.moments();
        moments.check_regular()?;
        let total = if form.regressors() == 1 { moments.total().ok() } else { None };
        Ok(Self { total, law: law()?, inverter: Inverter::new(form), moments, damping: 0.0 })
    }

    /// The bootstrap. `null` holds a series for each column of `form`, and may hold more after them.
    pub fn flipped(
        form: ReducedForm,
        null: &NullScores,
        drawing: (usize, u64),
        runtime: &Runtime,
    ) -> Result<Self> {
        let (k, m) = (form.instruments, form.regressors());
        if null.scores.ncols() < k * (m + 1) || null.shear.len() > m {
            return Err(MISMATCH);
        } else if null.scores.nrows() <= k {
            return Err(TOO_FEW_UNITS);
        }
        let (shear, tested) = (null.shear.clone().resize_vertically(m, 0.0), k * (m + 1));
        let covariance = cross_product(&null.scores.columns(0, tested).into_owned());
        Self::new(form.with_covariance(covariance, &shear), || {
            Flips::new(null.scores.as_view(), (null.flipped, tested), drawing, runtime)
                .map(Law::Flips)
        })
    }

    /// The same bootstrap for a `form` whose series are the regressor and its fit, in that order.
    /// They follow the outcome in `null`, so they have been drawn already.
    pub fn of_first_stage(&self, form: ReducedForm, null: &NullScores) -> Result<Self> {
        let k = form.instruments;
        let flips = match &self.law {
            Law::Flips(flips) if null.scores.ncols() == 3 * k => flips.of_columns(k..3 * k),
            _ => None,
        };
        let flips = flips.ok_or(MISMATCH)?;
        let covariance = cross_product(&null.scores.columns(k, 2 * k).into_owned());
        Self::new(form.with_covariance(covariance, &Vector::zeros(1)), || Ok(Law::Flips(flips)))
    }

    /// The calibrated tests.
    pub fn calibrated(
        form: ReducedForm,
        calibration: &Calibration,
        (draws, seed): (usize, u64),
        runtime: &Runtime,
    ) -> Result<Self> {
        if calibration.roots.ncols() != form.instruments {
            return Err(MISMATCH);
        } else if calibration.count <= form.instruments {
            return Err(TOO_FEW_UNITS);
        }
        let form = form.with_covariance(calibration.covariance.clone(), &calibration.shear);
        Self::new(form, || Calibrated::new(calibration, draws, seed, runtime).map(Law::Calibrated))
    }

    /// The usual tests under the form's own covariance, which has `df` degrees of freedom.
    pub fn known(form: ReducedForm, df: f64) -> Result<Self> {
        Self::new(form, || Ok(Law::Known(df)))
    }

    /// The reduced form, under this way's covariance.
    pub fn form(&self) -> &ReducedForm {
        &self.inverter.form
    }

    /// The number of draws.
    pub fn draws(&self) -> usize {
        self.law.draws()
    }

    /// Whether the draws are all the patterns of signs.
    pub fn is_enumerated(&self) -> bool {
        self.law.is_enumerated()
    }

    /// Whether the covariance imposes the null, which bounds the statistics.
    pub fn imposes_null(&self) -> bool {
        matches!(self.law, Law::Flips(_))
    }

    /// With as many instruments as coefficients, K and CLR are AR.
    pub(super) fn simplest(&self, test: Test) -> Test {
        let just_identified = self.form().instruments <= self.form().regressors();
        if just_identified || (test == Test::Clr && self.total.is_none()) { Test::Ar } else { test }
    }

    /// AR's critical value, if it is the same for every hypothesis.
    pub fn fixed_critical(&self, alpha: f64) -> Option<f64> {
        self.law.fixed_critical(self.form().instruments, alpha)
    }

    /// `moments` are this way's, in any coordinates, and `b` is in the same.
    pub(super) fn point(&self, test: Test, moments: &Moments, b: &Vector) -> Result<Point> {
        let b = &b.normalize();
        let directions =
            if test == Test::Ar { Matrix::zeros(b.len(), 0) } else { complement_of(b) };
        let at = moments.standardise(b, &directions)?;
        let kept = orthonormalise(&at.jacobian, |_| 0.0).q;
        let (ar, k) = (at.g.norm_squared(), kept.tr_mul(&at.g).norm_squared());
        let rank = self.total.map_or(0.0, |total| (total - ar).max(0.0));
        let (statistic, series) = (test.combine(ar, k, rank), moments.series_weights(b));
        Ok(Point { statistic, rank, series, factor: at.whitener.factor, kept })
    }

    /// For each law that draws, the statistics of its first `count` draws.
    pub(super) fn null_statistics(&self, test: Test, point: &Point, count: usize) -> Vec<Vec<f64>> {
        match &self.law {
            Law::Flips(flips) => vec![flips.statistics(test, point, count)],
            Law::Calibrated(calibrated) => calibrated.statistics(test, Some(point), count),
            Law::Known(_) => Vec::new(),
        }
    }

    /// Under the usual laws; zero for those that draw.
    pub(super) fn usual_p_value(&self, test: Test, statistic: f64, rank: f64) -> f64 {
        let Law::Known(df) = self.law else { return 0.0 };
        let (k, m) = (self.form().instruments, self.form().regressors());
        match test {
            Test::Ar => fisher(statistic / k as f64, k as f64, df).upper,
            Test::Clr => ClrLaw::known(k, m).p_value(statistic, rank),
            Test::K | Test::Combination(_) => chi_square(statistic, m as f64).upper,
        }
    }

    /// Against the first `count` draws. The usual laws give a p-value alone.
    pub(super) fn verdict_among(
        &self,
        test: Test,
        point: &Point,
        alpha: f64,
        count: usize,
    ) -> Verdict {
        let p_value = self.usual_p_value(test, point.statistic, point.rank);
        let mut verdict = Verdict { statistic: point.statistic, critical: 0.0, p_value };
        for mut null in self.null_statistics(test, point, count) {
            let reaching = null.iter().filter(|&&x| x >= point.statistic * (1.0 - TIE)).count();
            verdict.p_value = verdict.p_value.max(self.law.p_value(reaching, count));
            verdict.critical = verdict.critical.max(self.law.quantile(&mut null, alpha));
        }
        verdict
    }

    /// From the first draws alone if they put the p-value many standard errors from `alpha`.
    pub(super) fn verdict(&self, test: Test, point: &Point, alpha: f64) -> Verdict {
        let worthwhile = |&count: &usize| !self.is_enumerated() && self.draws() > 2 * count;
        for count in SCREENS.into_iter().filter(worthwhile) {
            let first = self.verdict_among(test, point, alpha, count);
            if (2.0 * (count as f64).sqrt() * (first.p_value.sqrt() - alpha.sqrt())).abs() > 5.0 {
                return first;
            }
        }
        self.verdict_among(test, point, alpha, self.draws())
    }

    /// The test at each hypothesis. CLR needs one regressor, and is AR, with a rank statistic of
    /// zero, if the joint covariance is singular.
    pub fn tests(
        &self,
        test: Test,
        hypotheses: &[Vector],
        runtime: &Runtime,
    ) -> Result<Vec<ClrTest>> {
        let form = self.form();
        let chart = (test != Test::Ar).then(|| Chart::identified(form)).transpose()?;
        let moments =
            chart.as_ref().map_or(self.moments.clone(), |c| self.moments.in_basis(&c.basis));
        let test = self.simplest(test);
        runtime.map_part(hypotheses.len(), |i| {
            let b = &hypotheses[i] / hypotheses[i].amax();
            let b = chart.as_ref().map_or(b.clone(), |chart| &chart.inverse * b);
            match moments.regular_whitener(&b) {
                // Where the usual covariance is not positive definite, its test accepts nothing.
                Err(_) if self.draws() == 0 => {
                    return Ok(ClrTest { statistic: f64::INFINITY, rank: 0.0, p_value: 0.0 });
                }
                other => other?,
            };
            let point = self.point(test, &moments, &b)?;
            let p_value = if self.damping > 0.0 {
                let null = self.null_statistics(test, &point, self.draws());
                self.law.damped_p_value(&sorted(null), point.statistic, self.damping)
            } else {
                self.verdict_among(test, &point, 0.0, self.draws()).p_value
            };
            Ok(ClrTest { statistic: point.statistic, rank: point.rank, p_value })
        })
    }

    /// The draws' quantile of the linear combination statistic at `b`, whose K is the square of the
    /// moments along `direction`.
    pub(in crate::inference) fn combination_critical(
        &self,
        moments: &Moments,
        b: &Vector,
        direction: &Vector,
        weight: f64,
        alpha: f64,
    ) -> Result<f64> {
        let point = self.point(Test::Ar, moments, b)?;
        let kept = &point.factor * Matrix::from_columns(&[direction * b.norm()]);
        let (test, point) = (Test::Combination(weight), Point { kept, ..point });
        Ok(self.verdict_among(test, &point, alpha, self.draws()).critical)
    }

    /// For the bootstrap, at most zero where the AR test accepts.
    pub fn ar_margin(&self, b: &Vector, alpha: f64) -> Result<f64> {
        Ok(self.verdict(Test::Ar, &self.point(Test::Ar, &self.moments, b)?, alpha).margin())
    }
}
