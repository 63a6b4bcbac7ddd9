//! Sorting and selecting by a number.

/// Sorts from the least `key`, keeping the order of equal ones.
pub fn sort_by_number<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    items.sort_by(|a, b| key(a).total_cmp(&key(b)));
}

/// Moves the values that are `kept` to the front, and counts them. It has no branch to mispredict.
pub fn partition(values: &mut [f64], kept: impl Fn(f64) -> bool) -> usize {
    let mut count = 0;
    for i in 0..values.len() {
        let value = values[i];
        values.swap(i, count);
        count += usize::from(kept(value));
    }
    count
}

/// The `n`th largest of some draws, from 1. The first few give a floor, below which most lie.
pub fn nth_largest(draws: &mut [f64], n: usize) -> f64 {
    const SAMPLE: usize = 256;
    let select =
        |all: &mut [f64], n: usize| *all.select_nth_unstable_by(all.len() - n, f64::total_cmp).1;
    let rank = 8 + 3 * n * SAMPLE / (2 * draws.len());
    if draws.len() < 4 * SAMPLE || rank > SAMPLE / 2 {
        return select(draws, n);
    }
    let floor = select(&mut draws[..SAMPLE], rank);
    let (mut above, mut count) = (vec![0.0; 3 * rank * draws.len() / (2 * SAMPLE)], 0);
    let last = above.len() - 1;
    for &x in &*draws {
        above[count.min(last)] = x;
        count += usize::from(x >= floor);
    }
    select(if (n..=last).contains(&count) { &mut above[..count] } else { draws }, n)
}
