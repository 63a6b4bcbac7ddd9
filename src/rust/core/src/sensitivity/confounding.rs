//! An omitted variable that moves both the one instrument and the outcome (Cinelli and Hazlett).

use crate::distributions::fisher_critical;
use crate::model::reduced_form::{ReducedForm, weights};
use crate::model::stored::Model;
use crate::numeric::linalg::{cross_product, orthonormalise, unit};
use crate::numeric::triangular::invert_upper;
use crate::{Error, Matrix, Result};

/// Partial R² with the instrument, and with the outcome less any multiple of the regressor.
pub type Strength = (f64, f64);

/// The AR test with iid errors, once an omitted variable has taken a degree of freedom.
pub struct Confounding {
    df: f64,
    /// The square of the critical value, on the scale of Cohen's partial f.
    bar: f64,
}

impl Confounding {
    pub fn new(df: f64, alpha: f64) -> Self {
        Self { df, bar: fisher_critical(alpha, 1.0, df - 1.0) / (df - 1.0) }
    }

    /// The least strength that makes the set admit `beta` or lose its bounds: if it is the same with
    /// both, and if that with the outcome may be anything.
    pub fn robustness_values(&self, form: &ReducedForm, beta: f64) -> Result<[f64; 2]> {
        let squared = form.wald(&weights(&[beta]))?.min(form.wald(&unit(2, 1))?) / self.df;
        let (f, bar) = (squared.sqrt(), self.bar.sqrt());
        let extreme = (squared - self.bar).max(0.0) / (1.0 + squared);
        let equal = 2.0 / (1.0 + (1.0 + 4.0 / (f - bar).powi(2)).sqrt());
        Ok([if bar < f && f < bar.recip() { equal } else { extreme }, extreme])
    }

    /// AR's critical value against every omitted variable up to this strength.
    pub fn critical(&self, (instrument, outcome): Strength) -> f64 {
        let outcome = outcome.min(instrument / (self.bar + instrument));
        let reach = (self.bar * (1.0 - outcome)).sqrt() + (instrument * outcome).sqrt();
        self.df * reach * reach / (1.0 - instrument)
    }
}

/// The strength of an omitted variable that is these `multiples` as strong as a `group` of controls.
/// That with the instrument is one or more if no variable can be.
pub fn benchmark(model: &Model, group: &[usize], multiples: (f64, f64)) -> Result<Strength> {
    let layout = model.layout;
    let others: Vec<usize> = (0..layout.controls).filter(|j| !group.contains(j)).collect();
    let rows: Vec<usize> = (0..layout.width()).collect();
    // What the other controls, and any further columns before `end`, leave of the group.
    let left = |end: usize| {
        let before: Vec<usize> = others.iter().copied().chain(layout.controls..end).collect();
        let basis = orthonormalise(&model.part(&rows, &before), |j| model.floor(before[j])).q;
        let own = model.part(&rows, group);
        &own - &basis * basis.tr_mul(&own)
    };
    let alone = left(layout.controls);
    let kept = orthonormalise(&alone, |j| model.floor(group[j])).kept;
    if kept.is_empty() {
        return Err(Error::Unidentified);
    }
    // The greatest share of any combination of the group that the further columns explain.
    let explained = |before: &Matrix, after: &Matrix| {
        let scale = invert_upper(&orthonormalise(&before.select_columns(&kept), |_| 0.0).r);
        1.0 - cross_product(&(after.select_columns(&kept) * scale)).symmetric_eigenvalues().min()
    };
    let with_instrument = left(layout.exogenous());
    let z = explained(&alone, &with_instrument).max(0.0);
    let y = explained(&with_instrument, &left(layout.width())).max(0.0);
    let eta = multiples.0 * z * z / ((1.0 - multiples.0 * z) * (1.0 - z));
    let outcome = (multiples.1.sqrt() + eta.sqrt()).powi(2) * y / ((1.0 - eta) * (1.0 - y));
    Ok((multiples.0 * z / (1.0 - z), outcome.min(1.0)))
}
