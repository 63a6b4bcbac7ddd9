//! Rows that are correlated within clusters.

use super::cluster_sums::{ClusterSums, SmallClusters};
use super::independent::Independent;
use super::leverage::{Measured, power_sums};
use super::scores::Scorer;
use super::{ScorePlan, ScoreSums};
use crate::reduce::kernel::Panel;
use crate::reduce::rows::{add_lanes, blocks};
use crate::reduce::table::LevelTable;
use crate::reduce::{Grouping, Rows};
use crate::runtime::Checkpoint;
use crate::{Error, Matrix, Result, Vector};
use std::ops::Range;

/// The one-way clustered covariance.
pub struct Clusters<'a> {
    pub rows: Rows<'a>,
    /// The cluster of each row, from 1.
    pub ids: &'a [i32],
    /// A projection whose leverage in each cluster is wanted too, if that spares a pass.
    pub measured: Option<&'a Measured>,
}

/// From this many clusters or rows, gathering scattered rows costs more than a table of scores.
const MANY_CLUSTERS: usize = 1000;
const MANY_ROWS: usize = 100_000;
/// With at most this many rows in the average cluster, a block is summed a column at a time.
const FEW_ROWS: usize = 16;

impl Clusters<'_> {
    /// Reads the rows in their order. The scores must have no coded terms.
    fn by_table(&self, extra: &Matrix, plan: &ScorePlan, count: usize) -> Result<Vec<Matrix>> {
        let (design, ids, measured) = (self.rows.design, self.ids, self.measured);
        let shapes = Scorer::new(design, extra, plan, None).scores;
        let width = shapes.iter().map(|scores| scores.width).sum();
        let halves = self.rows.halves(|half, check| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let mut table = LevelTable::new(count, width)?;
            let mut all = Panel::new(width);
            let mut leverage = Vector::zeros(count);
            for range in blocks(half) {
                check()?;
                scorer.load(range.clone(), None)?;
                let clusters = ids[range].iter().map(|&id| (id as usize - 1, 1.0));
                let columns = scorer
                    .scores
                    .iter()
                    .flat_map(|own| (0..own.width).map(|j| own.dense.column(j)));
                columns.enumerate().for_each(|(j, own)| all.column_mut(j).copy_from_slice(own));
                table.add(&all, clusters.clone());
                if let Some(Measured { projection, .. }) = measured {
                    let each = clusters.zip(projection.diagonal(scorer.block()));
                    each.for_each(|((cluster, _), h)| leverage[cluster] += h);
                }
            }
            Ok((table, leverage))
        })?;
        let total = halves.into_iter().reduce(|a, b| (a.0.plus(&b.0), a.1 + b.1));
        let (table, leverage) = total.ok_or(Error::NonFinite)?;
        measured.map(|measured| measured.sums.set(power_sums([0.0; 4], leverage.as_slice())));
        let mut sums: Vec<_> = shapes.iter().map(SmallClusters::new).collect();
        for clusters in blocks(0..count) {
            let mut first = 0;
            for (sums, shape) in sums.iter_mut().zip(&shapes) {
                for j in 0..shape.width {
                    let column = sums.scores.column_mut(j).iter_mut().zip(clusters.clone());
                    column.for_each(|(x, cluster)| *x = table.row(cluster)[first + j]);
                }
                sums.products.add(&mut sums.scores, clusters.len());
                first += shape.width;
            }
        }
        add_lanes(vec![
            sums.into_iter().zip(&shapes).map(|(sums, shape)| sums.finish(shape)).collect(),
        ])
    }

    /// Gathers the rows of clusters that have a few each. The scores must have no coded terms.
    fn by_blocks(
        &self,
        extra: &Matrix,
        plan: &ScorePlan,
        groups: &Grouping,
    ) -> Result<Vec<Matrix>> {
        let design = self.rows.design;
        let lane = |lane: Range<usize>, check: Checkpoint| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let mut sums: Vec<_> = scorer.scores.iter().map(SmallClusters::new).collect();
            let (mut group, mut slots) = (groups.first_from(lane.start), Vec::new());
            for range in blocks(lane) {
                check()?;
                scorer.load(range.clone(), Some(&groups.order))?;
                let first = group;
                slots.clear();
                for place in range {
                    slots.push(group - first);
                    group += usize::from(groups.range(group).end == place + 1);
                }
                for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
                    sums.add(scores, &slots, group - first);
                }
            }
            Ok(sums
                .into_iter()
                .zip(&scorer.scores)
                .map(|(sums, shape)| sums.finish(shape))
                .collect())
        };
        self.rows.sum_lanes(plan.doubles(), |cut| groups.align(cut), lane)
    }

    /// Gathers the rows of any clusters.
    fn one_by_one(
        &self,
        extra: &Matrix,
        plan: &ScorePlan,
        groups: &Grouping,
    ) -> Result<Vec<Matrix>> {
        let design = self.rows.design;
        let lane = |lane: Range<usize>, check: Checkpoint| {
            let mut scorer = Scorer::new(design, extra, plan, None);
            let mut sums: Vec<_> =
                scorer.scores.iter().map(|s| ClusterSums::new(s.width)).collect();
            for range in blocks(lane) {
                check()?;
                scorer.load(range.clone(), Some(&groups.order))?;
                let ended =
                    groups.first_from(range.start + 1) - 1..groups.first_from(range.end + 1) - 1;
                for (sums, scores) in sums.iter_mut().zip(&scorer.scores) {
                    let mut start = 0;
                    for end in ended.clone().map(|group| groups.range(group).end - range.start) {
                        sums.add(scores, std::mem::replace(&mut start, end)..end);
                        sums.close(scores);
                    }
                    sums.add(scores, start..range.len());
                }
            }
            Ok(sums.into_iter().map(ClusterSums::finish).collect())
        };
        self.rows.sum_lanes(plan.doubles(), |cut| groups.align(cut), lane)
    }
}

impl ScoreSums for Clusters<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let design = self.rows.design;
        let count = Grouping::count_ids(self.ids, design.rows())?;
        let shapes = Scorer::new(design, extra, plan, None).scores;
        let dense = shapes.iter().all(|scores| scores.coded.is_empty());
        let small =
            count * shapes.iter().map(|scores| scores.width).sum::<usize>() <= design.rows();
        let scattered =
            count >= MANY_CLUSTERS || (self.ids.len() >= MANY_ROWS && !self.ids.is_sorted());
        if scattered && small && dense {
            return self.by_table(extra, plan, count);
        }
        if count == design.rows() && is_each_alone(self.ids) {
            let rows =
                Independent { rows: self.rows, effects: None, power: 0, measured: self.measured };
            return rows.score_products(extra, plan);
        }
        let groups = Grouping::of_ids(self.ids, design.rows())?;
        let filled = (0..count).all(|group| !groups.range(group).is_empty());
        if filled && dense && design.rows() <= FEW_ROWS * count {
            self.by_blocks(extra, plan, &groups)
        } else {
            self.one_by_one(extra, plan, &groups)
        }
    }
}

/// Whether no two of these ids, which run from 1 to their number, are the same.
fn is_each_alone(ids: &[i32]) -> bool {
    let mut seen = vec![false; ids.len()];
    ids.iter().all(|&id| !std::mem::replace(&mut seen[id as usize - 1], true))
}
