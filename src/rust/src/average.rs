//! What a model keeps for the test of the average effect.

use crate::convert::*;
use crate::covariance::with_rows;
use crate::units::{from_calibration, from_null_scores, read_units};
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::inference::average::Equation;

pub fn equation(kept: &Robj) -> Result<Equation> {
    Ok(Equation {
        moment: vector(&field(kept, "moment")?)?,
        pairs: matrix(&field(kept, "pairs")?)?,
        damping: number(kept, "damping")?,
    })
}

#[extendr]
fn rs_average_scores(reduction: Robj, fitted: Robj, units: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let model = model(&fitted)?;
        let found = with_rows(&reduction, &model, runtime, |rows, coordinates, effects| {
            read_units(&units, rows)?.average_scores(coordinates, effects)
        })?;
        let shear = &found.null.shear;
        let form = model.classical_form(&[]).with_covariance(found.rescaled, shear);
        let Equation { moment, pairs, damping } = Equation::new(&form, shear)?;
        Ok(list!(
            equation = list!(
                moment = from_vector(&moment),
                pairs = from_matrix(&pairs),
                damping = damping
            ),
            bootstrap = from_null_scores(&found.null),
            calibrated = from_calibration(&found.calibration),
            shares = found.shares,
            lone = found.lone
        ))
    })
}

extendr_module! {
    mod average;
    fn rs_average_scores;
}
