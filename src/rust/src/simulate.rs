//! The simulation engines.

use crate::convert::*;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::simulate::ccapm::Economy;
use girtest_core::simulate::design::Design;
use girtest_core::simulate::study::{SAMPLE_EVENTS, Study, TESTS};

#[extendr]
fn rs_simulate(design: Robj, plan: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let design = Design {
            rows: count(&design, "n")?,
            controls: count(&design, "controls")?,
            instruments: count(&design, "k")?,
            signal: matrix(&field(&design, "signal")?)?,
            errors: matrix(&field(&design, "errors")?)?,
            omitted: vector(&field(&design, "omitted")?)?,
            random_instruments: count(&design, "random")? == 1,
        };
        let study = Study::new(
            &design,
            number(&plan, "alpha")?,
            count(&plan, "stock_yogo")? == 1,
            runtime,
        )?;
        let (distances, seed) =
            (vector(&field(&plan, "distance")?)?, number(&plan, "seed")? as u64);
        let counts = study.run(distances.as_slice(), count(&plan, "reps")?, seed, runtime)?;
        Ok(list!(
            events = SAMPLE_EVENTS.to_vec(),
            event_counts = from_vector(&counts.sample),
            tests = TESTS.to_vec(),
            rejections = from_matrix(&counts.rejections)
        ))
    })
}

#[extendr]
fn rs_ccapm(periods: usize, delta: f64, gamma: f64, seed: f64) -> Robj {
    answer(None, |_| {
        // Three series, here and in R.
        girtest_core::memory::require(periods, 6)?;
        Ok(from_matrix(&Economy::new(delta, gamma)?.simulate(periods, seed as u64)))
    })
}

extendr_module! {
    mod simulate;
    fn rs_simulate;
    fn rs_ccapm;
}
