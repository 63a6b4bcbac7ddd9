//! Values in and out of R, and errors as values.

use crate::callback::{call, take_jump};
use extendr_api::prelude::{
    Attributes, Conversions, ExternalPtr, IntoRobj, Rinternals, Robj, list,
};
use girtest_core::covariance::Meats;
use girtest_core::model::stored::Model;
use girtest_core::numeric::random::Estimate;
use girtest_core::reduce::Layout;
use girtest_core::sets::Intervals;
use girtest_core::{Error, Matrix, MatrixView, Result, Runtime, Vector};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// What a malformed argument gives. R's checks come first, so only an edited object gets here.
pub const MALFORMED: Error = Error::Invalid("The object is damaged. Build it again.");

/// Runs `work` with the threads and monitor that `runtime` names, if any.
///
/// extendr would hand an error's text to R as a printf format, so failures and panics are
/// returned as a list of class `girtest_failure`, from which R raises the condition.
pub fn answer<T: Into<Robj>>(
    runtime: Option<&Robj>,
    work: impl FnOnce(&Runtime) -> Result<T>,
) -> Robj {
    guarded(runtime, Box::new(|runtime| work(runtime).map(Into::into)))
}

type Work<'a> = Box<dyn FnOnce(&Runtime) -> Result<Robj> + 'a>;

/// Not generic, so that the library holds one copy of it.
#[inline(never)]
fn guarded(runtime: Option<&Robj>, work: Work) -> Robj {
    let attempt = || match runtime {
        None => work(&Runtime::serial()),
        Some(runtime) => {
            let poll = field(runtime, "poll")?;
            let monitor = |done: f64| call(&poll, [done.into()]).is_ok();
            work(&Runtime::new(count(runtime, "threads")?, Some(&monitor)))
        }
    };
    let mut failure: Robj = match (catch_unwind(AssertUnwindSafe(attempt)), take_jump()) {
        (_, Some(token)) => list!(kind = Error::Interrupted.kind(), token = token).into(),
        (Ok(Ok(value)), None) => return value,
        (Ok(Err(error)), None) => {
            list!(kind = error.kind(), message = error.to_string(), location = error.location())
                .into()
        }
        (Err(panic), None) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            let message =
                format!("Internal error; please report it: {}", text.unwrap_or("no detail"));
            list!(kind = "internal", message = message).into()
        }
    };
    let _ = failure.set_class(["girtest_failure"]);
    failure
}

/// The elements of a list.
pub fn elements(list: &Robj) -> Result<Vec<Robj>> {
    Ok(list.as_list().ok_or(MALFORMED)?.values().collect())
}

/// The element of a list with exactly this name, unless it is absent or `NULL`.
pub fn optional(list: &Robj, name: &str) -> Option<Robj> {
    // Only the one is fetched, since extendr protects each value that it makes.
    let place = list.names()?.position(|key| key == name)?;
    list.as_list()?.elt(place).ok().filter(|value| !value.is_null())
}

/// The element of a list with this name.
pub fn field(list: &Robj, name: &str) -> Result<Robj> {
    optional(list, name).ok_or(MALFORMED)
}

/// A number from a list.
pub fn number(list: &Robj, name: &str) -> Result<f64> {
    let value = field(list, name)?;
    let whole = || value.as_integer().or(value.as_bool().map(i32::from)).map(f64::from);
    value.as_real().or_else(whole).ok_or(MALFORMED)
}

/// A count from a list.
pub fn count(list: &Robj, name: &str) -> Result<usize> {
    Ok(number(list, name)? as usize)
}

/// The numbers of an integer or double vector.
pub fn vector_of(value: &Robj) -> Result<Vec<f64>> {
    let whole = |_| Ok(integers(value)?.iter().map(|&x| f64::from(x)).collect());
    doubles(value).map(<[f64]>::to_vec).or_else(whole)
}

/// Positions that R counts from 1.
pub fn positions(value: &Robj) -> Result<Vec<usize>> {
    integers(value)?.iter().map(|&j| usize::try_from(j - 1).map_err(|_| MALFORMED)).collect()
}

/// A double vector.
pub fn vector(value: &Robj) -> Result<Vector> {
    value.as_real_slice().map(Vector::from_column_slice).ok_or(MALFORMED)
}

/// The data of a double vector that is, or is held by, an argument of the current call.
pub fn doubles<'a>(value: &Robj) -> Result<&'a [f64]> {
    let data = value.as_real_slice().ok_or(MALFORMED)?;
    // SAFETY: R keeps a call's arguments alive and unchanged until it returns, so the data
    // outlive this handle on them; nothing borrowed is kept past the call.
    Ok(unsafe { std::slice::from_raw_parts(data.as_ptr(), data.len()) })
}

/// As [`doubles`], for integers, logicals and factors.
pub fn integers<'a>(value: &Robj) -> Result<&'a [i32]> {
    let logical =
        || value.as_logical_slice().map(|flags| (flags.as_ptr().cast::<i32>(), flags.len()));
    let (start, length) = value
        .as_integer_slice()
        .map(|x| (x.as_ptr(), x.len()))
        .or_else(logical)
        .ok_or(MALFORMED)?;
    // SAFETY: as in `doubles`; R stores logicals as C ints.
    Ok(unsafe { std::slice::from_raw_parts(start, length) })
}

/// A double matrix, borrowed as by [`doubles`].
pub fn view<'a>(value: &Robj) -> Result<MatrixView<'a>> {
    let data = doubles(value).ok().filter(|_| value.is_matrix()).ok_or(MALFORMED)?;
    Ok(MatrixView::from_slice(data, value.nrows(), value.ncols()))
}

/// A double matrix.
pub fn matrix(value: &Robj) -> Result<Matrix> {
    view(value)
        .and_then(|view| Ok(Matrix::from_vec(view.nrows(), view.ncols(), doubles(value)?.to_vec())))
}

/// The columns of a double matrix.
pub fn columns(value: &Robj) -> Result<Vec<Vector>> {
    Ok(view(value)?.column_iter().map(|column| column.into_owned()).collect())
}

/// The roles of a model's columns.
pub fn layout(value: &Robj) -> Result<Layout> {
    Ok(Layout {
        controls: count(value, "controls")?,
        instruments: count(value, "instruments")?,
        endogenous: count(value, "endogenous")?,
        intercept: count(value, "intercept")? == 1,
    })
}

/// A robust covariance.
pub fn meats(value: &Robj) -> Result<Meats> {
    Ok(Meats {
        shear: vector(&field(value, "shear")?)?,
        reduced: matrix(&field(value, "reduced")?)?,
        restricted: matrix(&field(value, "restricted")?)?,
        structural: optional(value, "structural").as_ref().map(matrix).transpose()?,
        average: optional(value, "average").as_ref().map(matrix).transpose()?,
        ordinary: optional(value, "ordinary").as_ref().map(matrix).transpose()?,
    })
}

/// An `iv_model`.
pub fn model(value: &Robj) -> Result<Model<'_>> {
    let covariance = field(value, "covariance")?;
    let (factor, layout) = (view(&field(value, "factor")?)?, layout(&field(value, "layout")?)?);
    if factor.shape() != (layout.width(), layout.width()) {
        return Err(MALFORMED);
    }
    Ok(Model {
        factor,
        layout,
        rows: number(value, "nobs")? / number(&covariance, "inflation").unwrap_or(1.0),
        instruments: *vector_of(&field(value, "rank")?)?.get(1).ok_or(MALFORMED)? as usize,
        divisor: number(&covariance, "divisor")?,
        meats: optional(&covariance, "meats").as_ref().map(meats).transpose()?,
    })
}

/// What an external pointer holds.
pub fn handle<T: 'static>(value: &Robj) -> Result<ExternalPtr<T>> {
    ExternalPtr::try_from(value.clone()).map_err(|_| MALFORMED)
}

/// An external pointer to something large, which can be let go before R collects the pointer. R
/// does not see that memory, and so is in no hurry to.
pub fn share<T: 'static>(value: Arc<T>) -> Robj {
    ExternalPtr::new(Some(value)).into()
}

/// What such a pointer holds.
pub fn shared<T: 'static>(value: &Robj) -> Result<Arc<T>> {
    handle::<Option<Arc<T>>>(value)?.as_ref().clone().ok_or(MALFORMED)
}

/// Lets go of what such a pointer holds.
pub fn release<T: 'static>(value: &Robj) -> Result<()> {
    handle::<Option<Arc<T>>>(value).map(|mut pointer| *pointer = None)
}

/// A vector for R.
pub fn from_vector(vector: &Vector) -> Robj {
    vector.as_slice().into_robj()
}

/// A matrix for R.
pub fn from_matrix(matrix: &Matrix) -> Robj {
    let mut value = matrix.as_slice().into_robj();
    let _ = value.set_attrib("dim", [matrix.nrows() as i32, matrix.ncols() as i32]);
    value
}

/// A set as a matrix with a row for each piece.
pub fn from_intervals(set: &Intervals) -> Robj {
    from_matrix(&Matrix::from_fn(set.0.len(), 2, |i, j| [set.0[i].0, set.0[i].1][j]))
}

/// Estimates as a list of their values and their errors.
pub fn from_estimates(estimates: &[Estimate]) -> Robj {
    let (value, error): (Vec<f64>, Vec<f64>) = estimates.iter().map(|e| (e.value, e.error)).unzip();
    list!(value = value, error = error).into()
}

/// A value, or `NULL`.
pub fn or_null(value: Option<Robj>) -> Robj {
    value.unwrap_or_else(|| ().into())
}
