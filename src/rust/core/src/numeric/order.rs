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

/// The `n`th largest of some draws, from 1.
pub fn nth_largest(draws: &mut [f64], n: usize) -> f64 {
    *draws.select_nth_unstable_by(draws.len() - n, f64::total_cmp).1
}
