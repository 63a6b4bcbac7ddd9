//! How often each procedure rejects, over replications of a design.

use super::design::Design;
use crate::distributions::{chi_square_critical, fisher_critical};
use crate::inference::clr_law::{ClrLaw, CriticalTable};
use crate::inference::joint::JointSet;
use crate::model::canonical::Canonical;
use crate::model::estimate::{Fit, two_stage};
use crate::model::reduced_form::{ReducedForm, weights};
use crate::numeric::linalg::unit;
use crate::numeric::random::{Stream, in_batches};
use crate::sets::Ellipsoid;
use crate::strength::distortion::{Curves, Measure};
use crate::strength::wright::{Law, NullLaw, Statistics};
use crate::{Matrix, Result, Runtime, Vector};

/// Events of a sample that involve no hypothesis.
pub const SAMPLE_EVENTS: [&str; 6] =
    ["unbounded", "empty", "wright_l1", "wright_l2", "weak_f", "weak_stock_yogo"];
/// Tests of a hypothesis. Each pretest uses the S test if its sample event occurs, and else Wald.
pub const TESTS: [&str; 14] = [
    "wald",
    "wald_first",
    "ar",
    "ar_chisq",
    "s",
    "k",
    "clr",
    "lm",
    "lr",
    "projection",
    "pretest_l1",
    "pretest_l2",
    "pretest_f",
    "pretest_stock_yogo",
];

const BATCH: usize = 500;
/// Draws for L2 in each replication with several regressors.
const L2_DRAWS: usize = 200;
/// Wright's pretest bounds the Wald test's size at this rate.
const STOCK_YOGO_SIZE: f64 = 0.25;

/// A design with its critical values, all on the chi-square scale.
pub struct Study<'a> {
    design: &'a Design,
    ar: f64,
    instruments: f64,
    regressors: f64,
    single: f64,
    /// The value of AR at which Wright's S statistic reaches its critical value.
    s_as_ar: f64,
    clr: CriticalTable,
    stock_yogo: f64,
    /// The critical values of L1 and L2, if the model is overidentified.
    wright: Option<(f64, f64)>,
}

/// Counts of events over the replications.
pub struct Counts {
    pub sample: Vector,
    /// A row for each test and a column for each hypothesis.
    pub rejections: Matrix,
}

impl<'a> Study<'a> {
    /// For tests of size `alpha`. The Stock-Yogo value is slow for several regressors, so it is
    /// computed only `with_stock_yogo`.
    pub fn new(
        design: &'a Design,
        alpha: f64,
        with_stock_yogo: bool,
        runtime: &Runtime,
    ) -> Result<Self> {
        let (instruments, regressors) = (design.instruments, design.regressors());
        let (k, d, n) = (instruments as f64, design.residual_df(), design.rows as f64);
        let chi_square = chi_square_critical(alpha, k);
        let law = NullLaw::new(instruments, regressors, 1.0 - alpha);
        let stock_yogo = if with_stock_yogo && alpha < STOCK_YOGO_SIZE {
            k * Curves { instruments, regressors }.criticals(
                Measure::Size,
                &[STOCK_YOGO_SIZE],
                alpha,
                runtime,
            )?[0]
        } else {
            f64::NAN
        };
        Ok(Self {
            design,
            ar: k * fisher_critical(alpha, k, d),
            instruments: chi_square,
            regressors: law.wald_critical,
            single: chi_square_critical(alpha, 1.0),
            s_as_ar: if n > chi_square { d * chi_square / (n - chi_square) } else { f64::MAX },
            clr: ClrLaw::known(instruments, regressors).tabulate(alpha)?,
            stock_yogo,
            wright: (instruments > regressors)
                .then(|| (law.l1_critical(alpha), law.l2_critical(alpha))),
        })
    }

    /// Whether L1 and L2 reject. `variance` is that of the 2SLS residuals.
    fn wright_rejects(
        &self,
        form: &ReducedForm,
        canonical: &Canonical,
        (fit, variance): (&Fit, f64),
        stream: &mut Stream,
    ) -> Result<[bool; 2]> {
        let Some((l1, l2)) = self.wright else { return Ok([false; 2]) };
        let statistics = if form.regressors() == 1 {
            let half = (self.regressors * variance).sqrt() / fit.triangle[(0, 0)];
            let wald = (fit.coefficients[0] - half, fit.coefficients[0] + half);
            Statistics::of_intervals(
                &canonical.near_minimum(self.s_as_ar - canonical.root(0)),
                wald,
            )
        } else {
            let wald =
                Ellipsoid::wald(fit.coefficients.clone(), fit.bread() * variance, self.regressors)?;
            let robust =
                JointSet::new(&form.restricted(self.design.rows as f64), self.instruments)?;
            Statistics::of_quadric(&robust, &wald, L2_DRAWS, stream)?
        };
        Ok([statistics.l1.value > l1, statistics.l2.value < l2])
    }

    fn replicate(
        &self,
        hypotheses: &[Vector],
        stream: &mut Stream,
        counts: &mut Counts,
    ) -> Result<()> {
        let form = self.design.draw(stream);
        let (n, d, size) = (self.design.rows as f64, form.divisor, form.regressors() + 1);
        let (canonical, fit, whole) = (Canonical::new(&form)?, two_stage(&form)?, form.whole());
        let variance = (&whole * weights(fit.coefficients.as_slice())).norm_squared() / n;
        let (infinity, first_variance) = (unit(size, 0), variance * fit.bread()[(0, 0)]);
        let [l1, l2] = self.wright_rejects(&form, &canonical, (&fit, variance), stream)?;
        let [unbounded, weak_f, weak_stock_yogo] = [self.ar, self.instruments, self.stock_yogo]
            .map(|critical| canonical.meets(&infinity, critical));
        let events = [unbounded, canonical.root(0) > self.ar, l1, l2, weak_f, weak_stock_yogo];
        counts.sample.iter_mut().zip(events).for_each(|(count, event)| *count += f64::from(event));

        for (b, mut counts) in hypotheses.iter().zip(counts.rejections.column_iter_mut()) {
            let x = canonical.coordinates(b);
            let ar = canonical.ar(&x);
            let explained =
                (&fit.triangle * (&fit.coefficients + b.rows_range(1..))).norm_squared();
            let (wald, s) = (explained > self.regressors * variance, ar > self.s_as_ar);
            let first_coefficient = Vector::from_fn(size, |i, _| [-b[1], 1.0, 0.0][i.min(2)]);
            let pretest = |weak: bool| if weak { s } else { wald };
            let rejections = [
                wald,
                (fit.coefficients[0] + b[1]).powi(2) > self.single * first_variance,
                ar > self.ar,
                ar > self.instruments,
                s,
                canonical.k(&x) > self.regressors,
                canonical.likelihood_ratio(&x) > self.clr.at(canonical.rank_statistic(&x)),
                // Wang and Zivot's LM and LR, against their chi-square bound.
                n * explained > self.instruments * (&whole * b).norm_squared(),
                n * ((d + ar) / (d + canonical.root(0))).ln() > self.instruments,
                !canonical.meets(&first_coefficient, self.ar),
                pretest(l1),
                pretest(l2),
                pretest(weak_f),
                pretest(weak_stock_yogo),
            ];
            counts
                .iter_mut()
                .zip(rejections)
                .for_each(|(count, rejects)| *count += f64::from(rejects));
        }
        Ok(())
    }

    /// Tests the first coefficient at each distance from its true value, and the others at theirs.
    pub fn run(
        &self,
        distances: &[f64],
        replications: usize,
        seed: u64,
        runtime: &Runtime,
    ) -> Result<Counts> {
        let m = self.design.regressors();
        let hypotheses: Vec<Vector> =
            distances.iter().map(|&x| weights((unit(m, 0) * x).as_slice())).collect();
        let none = || Counts {
            sample: Vector::zeros(SAMPLE_EVENTS.len()),
            rejections: Matrix::zeros(TESTS.len(), distances.len()),
        };
        let batches = in_batches(runtime, seed, replications, BATCH, |stream, count| {
            let mut counts = none();
            (0..count).try_for_each(|_| self.replicate(&hypotheses, stream, &mut counts))?;
            Ok(counts)
        })?;
        Ok(batches.into_iter().fold(none(), |total, batch| Counts {
            sample: total.sample + batch.sample,
            rejections: total.rejections + batch.rejections,
        }))
    }
}
