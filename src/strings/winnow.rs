//! Winnowing: thins a sequence of hashes so that every `span` neighbours still hold their smallest.
//! Two sequences that share `span` hashes in a row therefore share a kept one.

/// The indexes of the hashes to keep, ascending. Of equal minima the rightmost is taken, and held
/// for as long as it is in reach, so a constant sequence keeps one hash in `span`.
pub(crate) fn winnow(hashes: &[u64], span: usize) -> Vec<usize> {
    let mut kept: Vec<usize> = Vec::with_capacity(2 * hashes.len() / span + 1);
    let mut start = 0;
    while let Some(window) = hashes.get(start..start + span) {
        let (mut at, mut least) = (start, u64::MAX);
        for (own, &hash) in (start..).zip(window) {
            at = std::hint::select_unpredictable(hash <= least, own, at);
            least = least.min(hash);
        }
        kept.push(at);
        let mut next = start + span;
        while next < hashes.len().min(at + span) {
            if hashes[next] < least {
                (at, least) = (next, hashes[next]);
                kept.push(at);
            }
            next += 1;
        }
        start = at + 1;
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::vec, prelude::*};

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn every_span_keeps_its_minimum(hashes in vec(0u64..6, 0..80), span in 1usize..9) {
            let kept = winnow(&hashes, span);
            prop_assert!(kept.is_sorted_by(|a, b| a < b));
            for (start, window) in hashes.windows(span).enumerate() {
                let inside = kept.iter().filter(|&&at| (start..start + span).contains(&at));
                prop_assert_eq!(inside.map(|&at| &hashes[at]).min(), window.iter().min());
            }
        }
    }
}
