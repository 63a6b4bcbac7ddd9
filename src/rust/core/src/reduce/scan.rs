//! Light scans of the raw columns, before a design is made.

use super::{Codes, Values};

/// The rows, from 1, at which no column is missing. `columns` may be matrices with `n` rows, and
/// `candidates` limits the search. The caller collects them, so that they are stored only once.
pub fn complete_rows<'a>(
    columns: &[Values],
    n: usize,
    candidates: Option<&'a [i32]>,
) -> impl ExactSizeIterator<Item = i32> + use<'a> {
    let mut missing = vec![false; n];
    for values in columns {
        for j in 0..values.count() / n.max(1) {
            match values.column(j, n) {
                Values::Real(x) => missing.iter_mut().zip(x).for_each(|(m, x)| *m |= x.is_nan()),
                Values::Integer(x) => {
                    missing.iter_mut().zip(x).for_each(|(m, &x)| *m |= x == i32::MIN)
                }
            }
        }
    }
    let all = move || {
        (0..candidates.map_or(n, <[i32]>::len))
            .map(move |i| candidates.map_or(i as i32 + 1, |rows| rows[i]))
    };
    let is_complete = move |row: &i32| missing.get((*row as usize).wrapping_sub(1)) == Some(&false);
    let count = all().filter(&is_complete).count();
    let mut rows = all().filter(is_complete);
    (0..count).map(move |_| rows.next().unwrap_or_default())
}

/// Which of a factor's levels occur in the rows (from 1). It stops once all have been seen.
pub fn levels_present(codes: Codes, levels: usize, rows: Option<&[i32]>) -> Vec<bool> {
    let (mut present, mut unseen) = (vec![false; levels], levels);
    for i in 0..rows.map_or(codes.codes.len(), <[i32]>::len) {
        let row = rows.map_or(i, |rows| (rows[i] as usize).wrapping_sub(1));
        let seen = codes.codes.get(row).and_then(|&code| present.get_mut(codes.level(code)));
        unseen -= usize::from(seen.is_some_and(|seen| !std::mem::replace(seen, true)));
        if unseen == 0 {
            break;
        }
    }
    present
}

/// The greatest of some codes, or zero.
pub fn count_codes(codes: &[i32]) -> usize {
    codes.iter().fold(0, |top, &code| top.max(code)) as usize
}

/// For ids that are small and positive, the rank from 1 of each number up to the largest among
/// those that occur. Counting them is faster than hashing.
pub fn ranks_of_ids(ids: &[i32]) -> Option<Vec<i32>> {
    let (least, top) = ids.iter().fold((1, 0), |(least, top), &id| (id.min(least), id.max(top)));
    if least < 1 || top as usize > 4 * ids.len() {
        return None;
    }
    let (mut used, mut rank) = (vec![false; top as usize], 0);
    ids.iter().for_each(|&id| used[id as usize - 1] = true);
    let next = |used: bool| {
        rank += i32::from(used);
        rank
    };
    Some(used.into_iter().map(next).collect())
}

/// The number of connected groups of the levels of two factors, each coded from 1 with no level
/// unused. Their dummies together have that many redundant columns.
pub fn connected_groups(first: &[i32], second: &[i32]) -> usize {
    let offset = count_codes(first);
    let mut parent: Vec<usize> = (0..offset + count_codes(second)).collect();
    let mut groups = parent.len();
    let find = |parent: &mut [usize], mut node: usize| {
        while parent[node] != node {
            parent[node] = parent[parent[node]];
            node = parent[node];
        }
        node
    };
    for (&a, &b) in first.iter().zip(second).filter(|(a, b)| **a > 0 && **b > 0) {
        let (a, b) =
            (find(&mut parent, a as usize - 1), find(&mut parent, offset + b as usize - 1));
        groups -= usize::from(a != b);
        parent[a] = b;
        if groups == 1 {
            break;
        }
    }
    groups
}

/// How many of some factors' dummies are redundant. It is exact for two; each further factor is
/// taken to overlap only the earlier one with which it shares most, which can only be too few.
pub fn redundant_dummies(factors: &[&[i32]]) -> usize {
    let shared = |j: usize| factors[..j].iter().map(|f| connected_groups(f, factors[j])).max();
    (0..factors.len()).filter_map(shared).sum()
}

/// The rows, from 1, that are alone in a level of some factor, or become so once those are gone.
pub fn singletons(factors: &[&[i32]]) -> Vec<i32> {
    let has_one = |codes: &&[i32]| {
        let mut counts = vec![0_u8; count_codes(codes) + 1];
        codes
            .iter()
            .for_each(|&code| counts[code as usize] = counts[code as usize].saturating_add(1));
        counts.contains(&1)
    };
    if !factors.iter().any(has_one) {
        return Vec::new();
    }
    // A level keeps its count and the exclusive or of its rows, which for one row is that row.
    let tally = |codes: &&[i32]| {
        let mut levels = vec![(0_u32, 0_usize); count_codes(codes) + 1];
        for (row, &code) in codes.iter().enumerate() {
            let level = &mut levels[code as usize];
            *level = (level.0 + 1, level.1 ^ row);
        }
        levels
    };
    let mut levels: Vec<_> = factors.iter().map(tally).collect();
    let mut pending: Vec<usize> =
        levels.iter().flatten().filter(|l| l.0 == 1).map(|l| l.1).collect();
    let mut gone = std::collections::BTreeSet::new();
    while let Some(row) = pending.pop() {
        if gone.insert(row as i32 + 1) {
            for (levels, codes) in levels.iter_mut().zip(factors) {
                let level = &mut levels[codes[row] as usize];
                *level = (level.0 - 1, level.1 ^ row);
                pending.extend((level.0 == 1).then_some(level.1));
            }
        }
    }
    gone.into_iter().collect()
}

/// Whether each level of `inner` lies within one level of `outer`. Both are coded from 1.
pub fn is_nested(inner: &[i32], outer: &[i32]) -> bool {
    if inner == outer {
        return true;
    }
    let mut seen = vec![0; count_codes(inner) + 1];
    inner.iter().zip(outer).all(|(&level, &group)| {
        let earlier = std::mem::replace(&mut seen[level as usize], group);
        earlier == 0 || earlier == group
    })
}
