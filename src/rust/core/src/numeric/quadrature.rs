//! Adaptive Gauss-Kronrod quadrature.

/// Nodes of the 15-point Kronrod rule, with their Kronrod and 7-point Gauss weights.
const RULE: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_2, 0.0),
    (0.741_531_185_599_394_4, 0.140_653_259_715_525_9, 0.279_705_391_489_276_7),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_5, 0.204_432_940_075_298_9, 0.0),
    (0.0, 0.209_482_141_084_727_8, 0.417_959_183_673_469_4),
];
const MAX_SPLITS: usize = 300;

struct Panel {
    lower: f64,
    upper: f64,
    value: f64,
    error: f64,
}

fn panel(f: &impl Fn(f64) -> f64, lower: f64, upper: f64) -> Panel {
    let (middle, half) = (0.5 * (lower + upper), 0.5 * (upper - lower));
    let (mut kronrod, mut gauss) = (0.0, 0.0);
    for (node, kronrod_weight, gauss_weight) in RULE {
        let sum =
            if node == 0.0 { f(middle) } else { f(middle - half * node) + f(middle + half * node) };
        kronrod += kronrod_weight * sum;
        gauss += gauss_weight * sum;
    }
    Panel { lower, upper, value: half * kronrod, error: half * (kronrod - gauss).abs() }
}

/// The ends of a range with those `inner` points that lie within it, sorted.
pub fn breakpoints(lower: f64, upper: f64, inner: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut points: Vec<f64> = inner.into_iter().filter(|&x| x > lower && x < upper).collect();
    points.extend([lower, upper]);
    points.sort_by(f64::total_cmp);
    points.dedup();
    points
}

/// The integral of `f` over sorted `points`. `tolerance` bounds the relative error of the Gauss
/// rule; that of the Kronrod value returned is far smaller.
pub fn integrate(f: impl Fn(f64) -> f64, points: &[f64], tolerance: f64) -> f64 {
    let mut panels: Vec<Panel> = points.windows(2).map(|w| panel(&f, w[0], w[1])).collect();
    let total = |panels: &[Panel]| panels.iter().map(|p| p.value).sum::<f64>();
    for _ in 0..MAX_SPLITS {
        if panels.iter().map(|p| p.error).sum::<f64>() <= tolerance * total(&panels).abs() {
            break;
        }
        let worst = (0..panels.len()).max_by(|&i, &j| panels[i].error.total_cmp(&panels[j].error));
        let Some(worst) = worst else { break };
        let Panel { lower, upper, .. } = panels.swap_remove(worst);
        let middle = 0.5 * (lower + upper);
        panels.extend([panel(&f, lower, middle), panel(&f, middle, upper)]);
    }
    total(&panels)
}

/// [`integrate`] for a function with square-root kinks at `points`, which a cubic change of
/// variable on each piece smooths away.
pub fn integrate_kinked(f: impl Fn(f64) -> f64, points: &[f64], tolerance: f64) -> f64 {
    let smoothed = |s: f64| {
        let piece = (s as usize).min(points.len() - 2);
        let (t, width) = (s - piece as f64, points[piece + 1] - points[piece]);
        f(points[piece] + width * t * t * (3.0 - 2.0 * t)) * width * 6.0 * t * (1.0 - t)
    };
    let pieces: Vec<f64> = (0..points.len()).map(|i| i as f64).collect();
    integrate(smoothed, &pieces, tolerance)
}
