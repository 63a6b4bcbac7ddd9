//! Kleibergen's (2021) CLR test for some of the coefficients, with iid errors.

use super::clr::ClrTest;
use super::clr_law::ClrLaw;
use super::joint::JointSet;
use crate::model::canonical::Canonical;
use crate::model::reduced_form::ReducedForm;
use crate::numeric::linalg::unit;
use crate::sets::Intervals;
use crate::{Matrix, Result, Runtime, Vector};

fn law(form: &ReducedForm, tested: usize) -> ClrLaw {
    let instruments = form.instruments - form.regressors() + tested;
    ClrLaw { instruments, regressors: tested, df: form.df }
}

/// With the `tested` coefficients, which are not all, at these values: the least AR over the others.
pub fn least_ar(form: &ReducedForm, tested: &[usize], beta: &Vector) -> Result<f64> {
    let size = form.regressors() + 1;
    let free = (0..form.regressors()).filter(|j| !tested.contains(j)).map(|j| unit(size, j + 1));
    let mut outcome = unit(size, 0);
    tested.iter().zip(beta).for_each(|(&j, beta)| outcome[j + 1] = -beta);
    let basis: Vec<Vector> = [&outcome / outcome.amax()].into_iter().chain(free).collect();
    Ok(Canonical::new(&form.in_basis(&Matrix::from_columns(&basis)))?.root(0))
}

/// The test that they have each of these values.
pub fn tests(form: &ReducedForm, tested: &[usize], values: &[Vector]) -> Result<Vec<ClrTest>> {
    let all = Canonical::new(form)?;
    let test = |beta: &Vector| {
        let least = least_ar(form, tested, beta)?;
        let statistic = (least - all.root(0)).max(0.0);
        let rank = (all.root(1) - statistic).max(0.0);
        Ok(ClrTest { statistic, rank, p_value: law(form, tested.len()).p_value(statistic, rank) })
    };
    values.iter().map(test).collect()
}

/// The p-value depends on the coefficient through the least AR alone, so the set is a projection.
pub fn set(form: &ReducedForm, tested: usize, alpha: f64, runtime: &Runtime) -> Result<Intervals> {
    let all = Canonical::new(form)?;
    let critical = all.root(0) + law(form, 1).threshold(all.root(1), alpha);
    JointSet::new(form, critical)?.project(&unit(form.regressors(), tested), runtime)
}
