//! Rows that are independent of each other.

use super::coded::CodedProducts;
use super::leverage::{Measured, join, power_sums};
use super::scores::{Rescaling, Scorer};
use super::{ScorePlan, ScoreSums};
use crate::absorb::EffectsHat;
use crate::reduce::Rows;
use crate::reduce::gram::Gram;
use crate::reduce::rows::{add_lanes, blocks};
use crate::runtime::Checkpoint;
use crate::{Matrix, Result};

/// White's covariance.
pub struct Independent<'a> {
    pub rows: Rows<'a>,
    pub effects: Option<&'a EffectsHat<'a>>,
    /// 1 for HC2 and 2 for HC3; otherwise 0.
    pub power: i32,
    /// A projection whose leverage in each row is wanted too.
    pub measured: Option<&'a Measured>,
}

impl ScoreSums for Independent<'_> {
    fn score_products(&self, extra: &Matrix, plan: &ScorePlan) -> Result<Vec<Matrix>> {
        let design = self.rows.design;
        let absorbed = self.effects.map(|hat| hat.diagonal(self.rows.runtime)).transpose()?;
        let rescaling = Some(Rescaling { power: self.power, absorbed: absorbed.as_deref() });
        let measured = self.measured;
        let lane = |lane, check: Checkpoint| {
            let mut scorer = Scorer::new(design, extra, plan, rescaling).without_coded();
            let mut grams: Vec<Gram> = scorer.scores.iter().map(Gram::new).collect();
            let mut coded = CodedProducts::new(plan, scorer.block())?;
            let mut leverage = [0.0; 4];
            for range in blocks(lane) {
                check()?;
                scorer.load(range, None)?;
                grams.iter_mut().zip(&mut scorer.scores).try_for_each(|(gram, s)| gram.add(s))?;
                coded.iter_mut().for_each(|coded| coded.add(scorer.block(), &scorer.residuals));
                if let Some(Measured { projection, .. }) = measured {
                    leverage = power_sums(leverage, &projection.diagonal(scorer.block()));
                }
            }
            let mut sums: Vec<_> =
                grams.into_iter().zip(&scorer.scores).map(|(gram, s)| gram.finish(s)).collect();
            coded.iter().for_each(|coded| coded.add_to(&mut sums));
            Ok((sums, leverage))
        };
        let (sums, leverage): (Vec<_>, Vec<_>) =
            self.rows.lanes(plan.doubles(), |row| row, lane)?.into_iter().unzip();
        measured.map(|measured| measured.sums.set(leverage.into_iter().fold([0.0; 4], join)));
        add_lanes(sums)
    }
}
