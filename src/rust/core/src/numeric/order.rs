//! Sorting by a number. Every use shares one copy of the sort, which keeps the library small.

/// Sorts from the least `key`, keeping the order of equal ones.
pub fn sort_by_number<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    let mut order = sorted_places(items.iter().map(key).collect());
    for i in 0..items.len() {
        // An item from an earlier place has since been swapped to where that place's item was.
        while order[i] < i {
            order[i] = order[order[i]];
        }
        items.swap(i, order[i]);
    }
}

#[inline(never)]
fn sorted_places(keys: Vec<f64>) -> Vec<usize> {
    let mut keyed: Vec<(f64, usize)> = keys.into_iter().zip(0..).collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().map(|entry| entry.1).collect()
}
