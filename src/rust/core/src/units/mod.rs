//! Independent units: the instruments' leverage in each, and the scores that draws are made from.

pub mod average;
pub mod balance;
pub mod calibration;
pub mod named;
pub mod null_scores;
pub mod partition;
mod scores;
pub mod shape;

use crate::covariance::independent::Independent;
use crate::covariance::local::Context;
use crate::covariance::rescaled::RescaledClusters;
use crate::covariance::{Coordinates, ScorePlan, ScoreSums, Series, join, power_sums};
use crate::reduce::{Grouping, Rows};
use crate::{Matrix, Result, Vector};
use std::ops::Range;

/// Rows, or groups of them.
pub struct Units<'a> {
    pub rows: Rows<'a>,
    /// The unit of each row, from 1; without them each row is its own.
    pub ids: Option<&'a [i32]>,
}

/// The rows of each unit.
struct Members {
    groups: Option<Grouping>,
    pub count: usize,
}

impl Members {
    pub fn of(&self, unit: usize) -> Vec<u32> {
        self.groups
            .as_ref()
            .map_or_else(|| vec![unit as u32], |groups| groups.members(unit).to_vec())
    }
}

/// Orders leverages from the largest. Rounding must not decide between equal ones.
fn leverage_key(leverage: f64) -> std::cmp::Reverse<u32> {
    std::cmp::Reverse((leverage as f32).to_bits() >> 6)
}

/// The `most` units of greatest leverage, in their own order.
pub(crate) fn leading(leverage: &[f64], most: usize) -> Vec<usize> {
    let mut chosen: Vec<usize> = (0..leverage.len()).collect();
    if most < chosen.len() {
        chosen.select_nth_unstable_by_key(most, |&unit| (leverage_key(leverage[unit]), unit));
        chosen.truncate(most);
        chosen.sort_unstable();
    }
    chosen
}

impl Units<'_> {
    fn members(&self) -> Result<Members> {
        let n = self.rows.design.rows();
        let groups = self.ids.map(|ids| Grouping::of_ids(ids, n)).transpose()?;
        Ok(Members { count: groups.as_ref().map_or(n, Grouping::count), groups })
    }

    /// The leverage in each unit of some orthonormal columns. These add up to their number.
    fn leverage(&self, coordinates: &Coordinates, columns: &Matrix) -> Result<Vec<f64>> {
        let (projection, extra) = (coordinates.projection(columns), coordinates.extra());
        let Some(ids) = self.ids else {
            let list = |all: &mut Vec<f64>, _, leverage: &[f64]| all.extend_from_slice(leverage);
            return Ok(projection.fold_rows(&self.rows, (extra, 0), list)?.concat());
        };
        let count = Grouping::count_ids(ids, self.rows.design.rows())?;
        let add = |sums: &mut Vec<f64>, range: Range<usize>, leverage: &[f64]| {
            sums.resize(count, 0.0);
            ids[range].iter().zip(leverage).for_each(|(&id, h)| sums[id as usize - 1] += h);
        };
        // Each lane's sums must be cleared and added up, so few lanes are wanted.
        let lanes = projection.fold_rows(&self.rows, (extra, 16 * count), add)?.into_iter();
        Ok(lanes.map(Vector::from_vec).sum::<Vector>().data.into())
    }

    /// The [`power_sums`] of the instruments' leverages.
    pub fn leverage_sums(&self, coordinates: &Coordinates) -> Result<[f64; 4]> {
        let instruments = coordinates.instruments();
        if self.ids.is_some() {
            return Ok(power_sums([0.0; 4], &self.leverage(coordinates, &instruments)?));
        }
        let projection = coordinates.projection(&instruments);
        let lanes = projection.fold_rows(&self.rows, (coordinates.extra(), 0), |sums, _, h| {
            *sums = power_sums(*sums, h)
        })?;
        Ok(lanes.into_iter().fold([0.0; 4], join))
    }

    /// For each series, the sum over all units of the outer products of the `instruments`' scores,
    /// with residuals rescaled by `(I - H)^(-power/2)`. Some groups may be `skipped`.
    fn covariances(
        &self,
        coordinates: &Coordinates,
        members: &Members,
        context: Context,
        (series, instruments): (Vec<Series>, &Matrix),
        power: i32,
        skipped: &[usize],
    ) -> Result<Vec<Matrix>> {
        let series = series.into_iter().map(|own| own.wanting(coordinates, instruments)).collect();
        let plan = ScorePlan { basis: coordinates.basis.clone(), series };
        let (rows, extra) = (self.rows, coordinates.extra());
        let products = match &members.groups {
            Some(groups) => RescaledClusters { rows, groups, context, power, skipped }
                .score_products(extra, &plan)?,
            None => Independent { rows, effects: context.effects, power, measured: None }
                .score_products(extra, &plan)?,
        };
        let each = plan.series.iter().zip(&products);
        Ok(each.map(|(series, products)| series.of_columns(products, instruments)).collect())
    }
}
