//! Fixed effects.

use crate::convert::*;
use crate::reduce::design;
use extendr_api::prelude::{Robj, extendr, extendr_module, list};
use girtest_core::Result;
use girtest_core::absorb::summed::{UnitSums, orthonormal_cells, unit_points};
use girtest_core::absorb::{Effects, Factor, Swept};
use girtest_core::reduce::{Rows, scan};
use std::sync::Arc;

/// A fixed effect.
pub fn factor<'a>(effect: &Robj) -> Result<Factor<'a>> {
    Ok(Factor {
        codes: integers(&field(effect, "codes")?)?,
        intercept: count(effect, "intercept")? == 1,
        slopes: elements(&field(effect, "slopes")?)?.iter().map(doubles).collect::<Result<_>>()?,
    })
}

fn all_codes<'a>(factors: &Robj) -> Result<Vec<&'a [i32]>> {
    elements(factors)?.iter().map(integers).collect()
}

/// The `effects`, and the source's `fit` on them.
#[extendr]
fn rs_absorb(source: Robj, effects: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let (design, constant) = (&design(&source)?, count(&source, "constant")? == 1);
        let factors = elements(&effects)?.iter().map(factor).collect::<Result<Vec<_>>>()?;
        let roots = design.roots();
        let effects = Arc::new(Effects::new(&factors, design.rows(), roots.as_deref(), runtime)?);
        let fit =
            Swept::new(effects.clone(), Rows { design, runtime }, roots.as_deref(), constant)?;
        Ok(list!(
            norms = fit.norms.clone(),
            rank = effects.rank as f64,
            effects = share(effects),
            fit = share(Arc::new(fit))
        ))
    })
}

#[extendr]
fn rs_release_effects(source: Robj) -> Robj {
    answer(None, |_| {
        release::<Swept>(&field(&source, "fit")?)?;
        release::<Effects>(&field(&source, "effects")?)
    })
}

/// The orthonormal columns of a table's further effects in each cell, and the cells' fit of `sums`.
#[extendr]
fn rs_solve_cells(codes: Robj, weights: Robj, links: Robj, sums: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let cells =
            orthonormal_cells(&all_codes(&codes)?, doubles(&weights)?, view(&links)?, runtime)?;
        let fits = &cells * cells.tr_mul(&matrix(&sums)?);
        Ok(list!(cells = from_matrix(&cells), fits = from_matrix(&fits)))
    })
}

#[extendr]
fn rs_unit_points(products: Robj, totals: Robj, links: Robj, cells: Robj, runtime: Robj) -> Robj {
    answer(Some(&runtime), |runtime| {
        let sums =
            UnitSums { products: view(&products)?, totals: view(&totals)?, links: view(&links)? };
        let (sources, points) = unit_points(&sums, &matrix(&cells)?, runtime)?;
        let source: Vec<i32> = sources.iter().map(|&row| row as i32 + 1).collect();
        Ok(list!(source = source, values = from_matrix(&points)))
    })
}

#[extendr]
fn rs_effects_of_hat(own: Robj, orthonormal: Robj) -> Robj {
    answer(None, |_| Ok(share(Arc::new(Effects::of_hat(doubles(&own)?, view(&orthonormal)?)))))
}

#[extendr]
fn rs_redundant_dummies(factors: Robj) -> Robj {
    answer(None, |_| Ok(scan::redundant_dummies(&all_codes(&factors)?) as f64))
}

#[extendr]
fn rs_singletons(factors: Robj) -> Robj {
    answer(None, |_| Ok(scan::singletons(&all_codes(&factors)?)))
}

#[extendr]
fn rs_is_nested(inner: Robj, outer: Robj) -> Robj {
    answer(None, |_| Ok(scan::is_nested(integers(&inner)?, integers(&outer)?)))
}

extendr_module! {
    mod absorb;
    fn rs_absorb;
    fn rs_release_effects;
    fn rs_solve_cells;
    fn rs_unit_points;
    fn rs_effects_of_hat;
    fn rs_redundant_dummies;
    fn rs_singletons;
    fn rs_is_nested;
}
