//! The largest square that occurs twice in a grid, by two-dimensional Karp-Rabin: hash the windows
//! of each row, then the windows of each column of those hashes. O(cells × log side).
//!
//! `cargo run --example square`

use std::collections::HashSet;

use strdb::strings::KarpRabin;

fn has_repeat(grid: &[Vec<u8>], side: usize) -> bool {
    // One base in both directions would give a square and its transpose the same hash.
    let (across, down) = (KarpRabin::random(), KarpRabin::random());
    let row_hashes =
        |row: &Vec<u8>| across.windows(row, side).map(|window| window.value()).collect();
    let rows: Vec<Vec<u64>> = grid.iter().map(row_hashes).collect();
    let mut seen = HashSet::new();
    (0..rows[0].len()).any(|column| {
        let hashes: Vec<_> = rows.iter().map(|row| row[column]).collect();
        down.windows(&hashes, side).any(|square| !seen.insert(square.value()))
    })
}

/// If a square repeats, so do the smaller ones inside it, which allows a binary search.
fn largest_repeated_square(grid: &[Vec<u8>]) -> usize {
    let sides: Vec<_> = (1..=grid.len().min(grid[0].len())).collect();
    sides.partition_point(|&side| has_repeat(grid, side))
}

fn main() {
    let grid = ["abcab", "decde", "xyzzy"].map(Vec::from);
    println!("the largest repeated square has side {}", largest_repeated_square(&grid));
}

#[test]
fn it_agrees_with_comparing_squares() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (height, width, rarity) = (rng.usize(1..9), rng.usize(1..9), rng.u8(2..9));
        let grid: Vec<Vec<u8>> =
            (0..height).map(|_| (0..width).map(|_| rng.u8(..rarity).min(1)).collect()).collect();
        let repeats = |&side: &usize| {
            let mut seen = HashSet::new();
            let cut = |rows: &[Vec<u8>], at| {
                rows.iter().map(|row| row[at..at + side].to_vec()).collect::<Vec<_>>()
            };
            grid.windows(side).any(|rows| (0..=width - side).any(|at| !seen.insert(cut(rows, at))))
        };
        assert_eq!(
            largest_repeated_square(&grid),
            (1..=height.min(width)).rfind(repeats).unwrap_or(0)
        );
    }
}
