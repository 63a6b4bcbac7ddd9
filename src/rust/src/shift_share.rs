//! Shift-share designs.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::shift_share::akm::Akm;
use girtest_core::shift_share::{Places, Shares, ShockLevel, Storage};

/// From a list of the `values`, the `shape`, the rows' `homes`, and what a sparse form needs.
fn read_shares(shares: &Robj) -> Result<Shares<'_>> {
    let indices = |name: &str| optional(shares, name).as_ref().map(integers).transpose();
    let storage = match (indices("places")?, indices("starts")?, indices("shocks")?) {
        (Some(places), Some(starts), _) => Storage::Columns { starts, places },
        (Some(places), _, Some(shocks)) => Storage::Long { places, shocks },
        _ => Storage::Dense,
    };
    let [places, shocks] = vector_of(&field(shares, "shape")?)?[..] else { return Err(MALFORMED) };
    Ok(Shares {
        storage,
        values: doubles(&field(shares, "values")?)?,
        shape: (places as usize, shocks as usize),
        homes: positions(&field(shares, "homes")?)?,
    })
}

fn read_places(places: &Robj) -> Result<Places> {
    Ok(Places {
        roots: vector(&field(places, "roots")?)?,
        residuals: matrix(&field(places, "residuals")?)?,
    })
}

#[extendr]
fn rs_shares_times(shares: Robj, columns: Robj) -> Robj {
    answer(None, |_| Ok(from_matrix(&read_shares(&shares)?.times(&matrix(&columns)?)?)))
}

#[extendr]
fn rs_shock_level(shares: Robj, places: Robj, shocks: Robj, controls: Robj) -> Robj {
    answer(None, |_| {
        let (shares, places) = (read_shares(&shares)?, read_places(&places)?);
        let level = ShockLevel::new(&shares, &places, &vector(&shocks)?, &matrix(&controls)?)?;
        Ok(list!(
            exposure = from_vector(&level.exposure),
            outcome = from_vector(&level.outcome),
            regressor = from_vector(&level.regressor),
            rotemberg = from_vector(&level.rotemberg)
        ))
    })
}

#[extendr]
fn rs_akm(shares: Robj, places: Robj, clusters: Robj, critical: f64, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (shares, instrument) = (read_shares(&shares)?, vector(&field(&places, "instrument")?)?);
        let (akm, unexplained) = Akm::new(
            &shares,
            &read_places(&places)?,
            &instrument,
            &positions(&clusters)?,
            runtime,
        )?;
        Ok(list!(
            pieces = from_intervals(&akm.set(critical)),
            error = akm.error(),
            unexplained = unexplained,
            sums = list!(
                estimate = akm.estimate,
                slope = akm.slope,
                covariance = from_matrix(&akm.covariance)
            )
        ))
    })
}

#[extendr]
fn rs_akm_statistics(sums: Robj, values: Vec<f64>) -> Robj {
    answer(None, |_| {
        let akm = Akm {
            estimate: number(&sums, "estimate")?,
            slope: number(&sums, "slope")?,
            covariance: matrix(&field(&sums, "covariance")?)?,
        };
        Ok(values.iter().map(|&value| akm.statistic(value)).collect::<Vec<_>>())
    })
}

extendr_module! {
    mod shift_share;
    fn rs_shares_times;
    fn rs_shock_level;
    fn rs_akm;
    fn rs_akm_statistics;
}
