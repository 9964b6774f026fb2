//! The pair of numbers with the greatest XOR. For each number, walk down a Patricia trie of them
//! all, taking the opposite bit wherever there is a choice. O(n × bits).
//!
//! `cargo run --example max_xor`

use strdb::strings::Trie;

/// A byte for each bit, the highest first.
fn bits(number: u32) -> [u8; 32] {
    std::array::from_fn(|at| (number >> (31 - at) & 1) as u8)
}

fn best_pair(numbers: &[u32]) -> Option<(u32, u32)> {
    let mut trie = Trie::new();
    for &number in numbers {
        trie.insert(&bits(number), number);
    }
    let with_partner = |&number: &u32| {
        let (mut node, own) = (trie.root(), bits(number));
        while let Some(&bit) = own.get(node.key().len()) {
            node = node.child(1 - bit).or_else(|| node.child(bit))?;
        }
        Some((number, *node.value()?))
    };
    numbers.iter().filter_map(with_partner).max_by_key(|(a, b)| a ^ b)
}

fn main() {
    if let Some((a, b)) = best_pair(&[9, 14, 3, 21, 6]) {
        println!("{a} xor {b} = {}", a ^ b);
    }
}

#[test]
fn it_agrees_with_trying_every_pair() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let shift = rng.u32(..32);
        let numbers: Vec<_> = (0..rng.usize(..30)).map(|_| rng.u32(..) >> shift).collect();
        let expected = numbers.iter().flat_map(|a| numbers.iter().map(move |b| a ^ b)).max();
        assert_eq!(best_pair(&numbers).map(|(a, b)| a ^ b), expected);
    }
}
