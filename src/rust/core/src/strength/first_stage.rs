//! First-stage statistics.

use crate::model::reduced_form::ReducedForm;
use crate::numeric::linalg::{complement, orthonormalise, right_singular_vectors, stack, unit};
use crate::numeric::order::sort_by_number;
use crate::numeric::triangular::invert_upper;
use crate::{Error, Matrix, Result, Vector};

/// The canonical directions of the regressors, weakest first.
pub struct Directions {
    /// Each column holds weights on the outcome (zero) and the regressors.
    vectors: Matrix,
    /// The singular values of the first stage standardised by its classical covariance.
    pub singular_values: Vec<f64>,
}

impl Directions {
    /// Fails unless the regressors are independent and no more than the instruments. Their
    /// residuals may be collinear; a direction with none has a huge singular value.
    pub fn new(form: &ReducedForm) -> Result<Self> {
        let m = form.regressors();
        let rank =
            orthonormalise(&form.whole().remove_column(0), |j| form.floors[j + 1]).kept.len();
        if rank < m || form.instruments < m {
            return Err(Error::Unidentified);
        }
        let noise = &form.residual / form.divisor.sqrt();
        let triangle = orthonormalise(&stack(&form.projected, &noise).remove_column(0), |_| 0.0).r;
        let basis = invert_upper(&triangle).insert_row(0, 0.0);
        let vectors = &basis * right_singular_vectors(&form.projected * &basis);
        let ratio = |j: usize| {
            (&form.projected * vectors.column(j)).norm() / (&noise * vectors.column(j)).norm()
        };
        let mut order: Vec<(f64, usize)> = (0..m).map(|j| (ratio(j), j)).collect();
        sort_by_number(&mut order, |entry| entry.0);
        let (singular_values, order): (Vec<f64>, Vec<usize>) = order.into_iter().unzip();
        Ok(Self { vectors: vectors.select_columns(&order), singular_values })
    }

    /// Kleibergen and Paap's rank statistic under the covariance of `form`: the Wald test of the
    /// weakest direction, on the instruments that the other directions leave.
    pub fn rank_statistic(&self, form: &ReducedForm) -> Result<f64> {
        let weakest = self.vectors.column(0).into_owned();
        let Some(moments) = form.robust.as_ref().filter(|_| self.vectors.ncols() > 1) else {
            return form.wald(&weakest);
        };
        let left = complement(&(&form.projected * self.vectors.clone().remove_column(0)));
        Ok(moments.wald_with_rank(&weakest, Some(&left))?.0)
    }
}

/// A Wald statistic with the rank of its covariance.
fn wald_with_rank(form: &ReducedForm, b: &Vector) -> Result<(f64, usize)> {
    match &form.robust {
        Some(moments) => moments.wald_with_rank(&(b / b.amax()), None),
        None => Ok((form.wald(b)?, form.instruments)),
    }
}

/// The first-stage F of regressor `j` under the covariance of `form`, and the number of
/// coefficients that it tests.
pub fn f_statistic(form: &ReducedForm, j: usize) -> Result<(f64, usize)> {
    let (wald, rank) = wald_with_rank(form, &unit(form.regressors() + 1, j + 1))?;
    Ok((wald / rank as f64, rank))
}

/// The share of regressor `j` that the instruments explain, after the controls.
pub fn partial_r2(form: &ReducedForm, j: usize) -> f64 {
    let explained = form.projected.column(j + 1).norm_squared();
    explained / (explained + form.residual.column(j + 1).norm_squared())
}

/// Montiel Olea and Pflueger's effective F of regressor `j`.
pub fn effective_f(form: &ReducedForm, j: usize) -> Result<f64> {
    match &form.robust {
        Some(moments) => {
            let trace = moments.trace_form()[(j + 1, j + 1)];
            if trace <= moments.negligible(&unit(form.regressors() + 1, j + 1)) {
                return Err(Error::SingularCovariance);
            }
            Ok(form.projected.column(j + 1).norm_squared() / trace)
        }
        None => Ok(f_statistic(form, j)?.0),
    }
}

/// Sanderson and Windmeijer's F of regressor `j`: that of its 2SLS residual on the others.
pub fn conditional_f(form: &ReducedForm, j: usize) -> Result<f64> {
    let (first_stage, m) = (form.first_stage(), form.regressors());
    let others = first_stage.clone().remove_column(j);
    let fit = crate::numeric::linalg::regress(&others, &first_stage.column(j).into_owned());
    let b: Vector = (-fit.ok_or(Error::Unidentified)?).insert_row(j, 1.0).insert_row(0, 0.0);
    let (wald, rank) = wald_with_rank(form, &b)?;
    Ok(wald / rank.min(form.instruments + 1 - m) as f64)
}
