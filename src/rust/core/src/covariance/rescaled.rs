//! Clustered covariances whose residuals are rescaled for leverage: CR2 and CR3.

use super::local::{Context, Hat, Local};
use super::outer::OuterProducts;
use super::{ScorePlan, ScoreSums};
use crate::reduce::{Grouping, Rows};
use crate::{Matrix, Result};

/// Bell and McCaffrey's (2002) covariance for a power of 1, and the jackknife's for 2.
pub struct RescaledClusters<'a> {
    pub rows: Rows<'a>,
    pub groups: &'a Grouping,
    pub context: Context<'a>,
    pub power: i32,
    /// Clusters to leave out, in order.
    pub skipped: &'a [usize],
}

impl ScoreSums for RescaledClusters<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let Self { groups, context, power, skipped, .. } = *self;
        let (design, size) = (self.rows.design, plan.basis.len());
        let places = plan.places(design.width() + extra.ncols());
        let hats: Vec<_> = plan
            .series
            .iter()
            .map(|series| series.leverage.as_ref().map(|p| Hat::new(p, context)))
            .collect();
        self.rows.sum_lanes(
            plan.doubles(),
            |cut| groups.align(cut),
            |lane, check| {
                let mut local = Local::new(design, extra, context);
                let mut sums: Vec<_> =
                    plan.series.iter().map(|s| OuterProducts::new(plan.width(s))).collect();
                let own = groups.first_from(lane.start)..groups.first_from(lane.end);
                for group in own.filter(|group| skipped.binary_search(group).is_err()) {
                    check()?;
                    local.load(groups.members(group))?;
                    for ((series, hat), sums) in plan.series.iter().zip(&hats).zip(&mut sums) {
                        let scores = local.scores(&series.coefficients, hat.as_ref(), power);
                        if let Some(onto) = &series.onto {
                            let entry = |i: usize, j: usize| {
                                *onto.get((local.touched[i], j)).unwrap_or(&0.0)
                            };
                            let onto = Matrix::from_fn(scores.nrows(), onto.ncols(), entry);
                            sums.add(onto.tr_mul(&scores).as_slice());
                            continue;
                        }
                        let mut entries = Vec::with_capacity(scores.len());
                        for (s, column) in scores.column_iter().enumerate() {
                            let entry =
                                |(&at, &x): (&usize, &f64)| Some((s * size + places[at]?, x));
                            entries.extend(local.touched.iter().zip(&column).filter_map(entry));
                        }
                        sums.add_entries(&mut entries);
                    }
                }
                Ok(sums.into_iter().map(OuterProducts::finish).collect())
            },
        )
    }
}
