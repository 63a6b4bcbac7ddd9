//! P-values that are adjusted for several statistics, by the law of the largest under common signs
//! (Westfall and Young 1993).

use super::flips::Flips;
use super::law::Law;
use super::way::TIE;
use crate::numeric::linalg::{cross_product, stack};
use crate::numeric::order::sort_by_number;
use crate::units::leading;
use crate::units::null_scores::{MAX_FLIPPED, remainder};
use crate::{Matrix, MatrixView, Result, Runtime, Vector};

/// For each threshold, how often the largest statistic reaches it: in absolute value if
/// `two_sided`. `scores` has a row for each unit and a column for each statistic, which also has a
/// normal error of its own with the deviation in `pairs`.
pub fn adjusted(
    (scores, pairs): (MatrixView, &Vector),
    thresholds: &[f64],
    two_sided: bool,
    drawing: (usize, u64),
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    let mut sizes = vec![0.0; scores.nrows()];
    for column in scores.column_iter() {
        sizes.iter_mut().zip(column.as_slice()).for_each(|(size, x)| *size += x * x);
    }
    // The order of the rows must not decide which signs each unit gets.
    let mut chosen = leading(&sizes, MAX_FLIPPED);
    sort_by_number(&mut chosen, |&unit| sizes[unit]);
    let mut kept = scores.select_rows(&chosen);
    if chosen.len() < sizes.len() {
        let run = |i: usize| {
            let first = i * MAX_FLIPPED;
            Ok(cross_product(&scores.rows(first, MAX_FLIPPED.min(sizes.len() - first)).into()))
        };
        let total = runtime.map_part(sizes.len().div_ceil(MAX_FLIPPED), run)?.into_iter().sum();
        kept = stack(&kept, &remainder(&total, &cross_product(&kept))?);
    }
    if pairs.amax() > 0.0 {
        kept = stack(&kept, &Matrix::from_diagonal(pairs));
    }
    let flips = Flips::new(kept.as_view(), (chosen.len(), kept.ncols()), drawing, runtime)?;
    // The opposite signs are as likely, and give a draw of their own on one side.
    let [above, below] = [1.0, -1.0].map(|sign| flips.greatest(sign));
    let draws = if two_sided {
        above.iter().zip(&below).map(|(a, b)| a.max(*b)).collect()
    } else {
        [above, below].concat()
    };
    let law = Law::Flips(flips);
    let reaching = |at: f64| draws.iter().filter(|&&x| x >= at - TIE).count();
    Ok(thresholds.iter().map(|&at| law.p_value(reaching(at), draws.len())).collect())
}
