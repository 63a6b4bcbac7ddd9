//! The consumption CAPM of Wright's section 4.2: a 16-state Tauchen-Hussey (1991) chain for log
//! consumption and dividend growth, with Kocherlakota's (1990) calibration.

use crate::numeric::random::Stream;
use crate::{Error, Matrix, Result, Vector};
use nalgebra::{Matrix2, Vector2};

const STATES: usize = 16;
const INTERCEPT: Vector2<f64> = Vector2::new(0.021, 0.004);
const SLOPES: Matrix2<f64> = Matrix2::new(-0.161, 0.017, 0.414, 0.117);
const INNOVATIONS: Matrix2<f64> = Matrix2::new(0.0012, 0.00177, 0.00177, 0.014);

/// The chain with its asset prices.
pub struct Economy {
    /// Row `i` holds the chances of each state after state `i`.
    pub transitions: Matrix,
    consumption: Vector,
    dividends: Vector,
    price_dividend: Vector,
    riskless: Vector,
}

impl Economy {
    /// Prices the stock and the bond for discount factor `delta` and risk aversion `gamma`.
    pub fn new(delta: f64, gamma: f64) -> Result<Self> {
        let no_price = || {
            Error::Invalid(
                "The stock has no finite price at this `delta` and `gamma`. Lower `delta`.",
            )
        };
        let root = INNOVATIONS.cholesky().ok_or_else(no_price)?;
        let mean = (Matrix2::identity() - SLOPES).try_inverse().ok_or_else(no_price)? * INTERCEPT;
        // The four-point Gauss-Hermite rule for a standard normal.
        let six = 6.0_f64.sqrt();
        let rule = [(-1.0, six), (-1.0, -six), (1.0, -six), (1.0, six)]
            .map(|(sign, shift): (f64, f64)| (sign * (3.0 + shift).sqrt(), (3.0 - shift) / 12.0));
        let state = |i: usize| root.l() * Vector2::new(rule[i / 4].0, rule[i % 4].0);
        let log_density = |gap: Vector2<f64>| -0.5 * gap.dot(&root.solve(&gap));
        let mut transitions = Matrix::from_fn(STATES, STATES, |i, j| {
            let ratio = log_density(state(j) - SLOPES * state(i)) - log_density(state(j));
            rule[j / 4].1 * rule[j % 4].1 * ratio.exp()
        });
        transitions.row_iter_mut().for_each(|mut row| row /= row.sum());

        let growth =
            |series: usize| Vector::from_fn(STATES, |i, _| (mean + state(i))[series].exp());
        let (consumption, dividends) = (growth(0), growth(1));
        let discounted =
            &transitions * Matrix::from_diagonal(&consumption.map(|c| delta * c.powf(-gamma)));
        let payoff = &discounted * Matrix::from_diagonal(&dividends);
        let prices = (Matrix::identity(STATES, STATES) - &payoff).lu().solve(&payoff.column_sum());
        let price_dividend = prices.filter(|prices| prices.min() > 0.0).ok_or_else(no_price)?;
        let riskless = discounted.column_sum().map(f64::recip);
        Ok(Self { transitions, consumption, dividends, price_dividend, riskless })
    }

    /// Gross consumption growth, stock return and bond return from one state to the next.
    pub fn period(&self, from: usize, to: usize) -> [f64; 3] {
        let stock =
            self.dividends[to] * (1.0 + self.price_dividend[to]) / self.price_dividend[from];
        [self.consumption[to], stock, self.riskless[from]]
    }

    /// `periods` rows of [`Self::period`], after a run-in that forgets the first state.
    pub fn simulate(&self, periods: usize, seed: u64) -> Matrix {
        let mut stream = Stream::new(seed, 0);
        let mut step = |from: usize| {
            let mut left = stream.uniform();
            let passed = |&to: &usize| {
                left -= self.transitions[(from, to)];
                left < 0.0
            };
            (0..STATES).find(passed).unwrap_or(STATES - 1)
        };
        let mut state = (0..100).fold(0, |state, _| step(state));
        let rows = (0..periods).flat_map(|_| {
            let next = step(state);
            self.period(std::mem::replace(&mut state, next), next)
        });
        Matrix::from_row_iterator(periods, 3, rows)
    }
}
