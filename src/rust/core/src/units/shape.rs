//! What second moments cannot show: how skewed a test's statistic is, and how persistent the
//! fitted instruments are.

use crate::covariance::Coordinates;
use crate::numeric::linalg::unit;
use crate::reduce::block::Loader;
use crate::reduce::kernel::BLOCK_ROWS;
use crate::reduce::rows::blocks;
use crate::reduce::{Grouping, Rows};
use crate::runtime::Checkpoint;
use crate::{Matrix, Result, Vector};
use std::ops::Range;

/// Combinations of the design's columns, each of unit norm or zero: the outcomes and the regressors
/// after the controls, and then each regressor's fit on the instruments.
pub fn columns(coordinates: &Coordinates) -> Matrix {
    let (layout, width) = (coordinates.layout, coordinates.width());
    let scaled = |column: Vector, norm: f64| column * if norm > 0.0 { norm.recip() } else { 0.0 };
    let left = |j: usize, after: usize| coordinates.residual(&unit(width, j), after);
    let regressors = layout.exogenous()..layout.width() - 1;
    let whole = (regressors.end..width)
        .chain(regressors.clone())
        .map(|j| scaled(left(j, layout.controls), coordinates.norm(j, layout.controls..width)));
    let fits = regressors.map(|j| {
        let fit = left(j, layout.controls) - left(j, layout.exogenous());
        scaled(fit, coordinates.norm(j, layout.controls..layout.exogenous()))
    });
    Matrix::from_columns(&whole.chain(fits).collect::<Vec<_>>())
}

/// The sum of the cubes of each of the [`columns`].
pub fn cubes(rows: Rows, columns: &Matrix) -> Result<Vector> {
    let none = Matrix::zeros(rows.design.width(), 0);
    let lane = |lane: Range<usize>, check: Checkpoint| {
        let (mut loader, mut values) = (Loader::new(rows.design, &none), [0.0; BLOCK_ROWS]);
        let mut sums = Vector::zeros(columns.ncols());
        for range in blocks(lane) {
            check()?;
            loader.load(range.clone(), None)?;
            for (sum, column) in sums.iter_mut().zip(columns.column_iter()) {
                loader.block.combine(column.as_slice(), &mut values);
                *sum += values[..range.len()].iter().map(|x| x * x * x).sum::<f64>();
            }
        }
        Ok(sums)
    };
    Ok(rows.lanes(columns.ncols(), |row| row, lane)?.into_iter().sum())
}

/// From the cubes of one outcome: for it and then each regressor, how skewed its product with a
/// fitted instrument would be if the two were independent. The most skewed of the instruments counts.
pub fn skewness(cubes: &Vector, rows: f64) -> Vector {
    let regressors = cubes.len() / 2;
    cubes.rows(0, regressors + 1).abs() * (rows.sqrt() * cubes.rows_range(regressors + 1..).amax())
}

/// The greatest first autocorrelation among the fitted instruments of one outcome's [`columns`], once
/// they are summed within `periods`, which count from 1. Without those each row is one.
pub fn persistence(rows: Rows, columns: &Matrix, periods: Option<&[i32]>) -> Result<f64> {
    let n = rows.design.rows();
    let count = periods.map_or(Ok(n), |periods| Grouping::count_ids(periods, n))?;
    let mut greatest = -1.0_f64;
    for fit in columns.columns_range(columns.ncols() / 2 + 1..).column_iter() {
        let mut series = Vector::zeros(count);
        for (row, value) in rows.combination(fit.as_slice())?.into_iter().enumerate() {
            series[periods.map_or(row, |periods| periods[row] as usize - 1)] += value;
        }
        series.add_scalar_mut(-series.mean());
        // Period effects leave sums that are zero but for rounding.
        let lagged = series.rows(0, count - 1).dot(&series.rows(1, count - 1));
        greatest = greatest.max(lagged / series.norm_squared().max(1e-12));
    }
    Ok(greatest)
}

/// The count, the mean and the standard deviation of weighted values, without those that are missing.
pub fn facts(cases: impl Iterator<Item = (f64, f64)>) -> [f64; 3] {
    let mut known = cases.filter(|case| !case.0.is_nan()).peekable();
    // Taken from a value of their own, the squares neither cancel nor show rounding as spread.
    let origin = known.peek().map_or(0.0, |case| case.0);
    let [count, weight, sum, squares] = known.fold([0.0; 4], |sums, (x, w)| {
        let x = x - origin;
        [sums[0] + 1.0, sums[1] + w, sums[2] + w * x, sums[3] + w * x * x]
    });
    let variance = (squares - sum * sum / weight) / weight * count / (count - 1.0);
    [count, origin + sum / weight, variance.max(0.0).sqrt()]
}
