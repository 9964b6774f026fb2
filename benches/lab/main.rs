//! The benchmarks. Each runs the real programs, beside the rivals on `PATH`, and fails if their
//! results differ. `cargo bench -- NAME DIR`; docs/performance.md lists the names.

mod checkouts;
mod differential;
mod duplicates;
mod first_index;
mod footprint;
mod growth;
mod harness;
mod history;
mod indexing;
mod navigation;
mod repositories;
mod search;
mod soak;
mod typing;

use std::path::Path;
use strdb::internal::system::path::Canonical;

use harness::Lab;

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let Some((name, rest)) = words.split_first() else {
        return println!(
            "usage: cargo bench -- index|sizes|cold|checkouts|search|navigation|polling|typing|differential|dupes|mutation|appended|edits|footprint|replay|since|against|fleet DIR, or soak|scale|growth"
        );
    };
    let given = || {
        Path::new(rest.first().expect("this benchmark takes a directory"))
            .canonical()
            .expect("the directory exists")
    };
    match &name[..] {
        "index" => first_index::run(&Lab::new(given())),
        "sizes" => first_index::sizes(
            rest.iter().map(|tree| Lab::new(Path::new(tree).canonical().unwrap())),
        ),
        "cold" => first_index::cold(&Lab::new(given())),
        "checkouts" => checkouts::run(&Lab::new(given())),
        "search" => search::run(&Lab::new(given())),
        "navigation" => navigation::run(&Lab::new(given())),
        "polling" => search::polling(&Lab::new(given())),
        "typing" => typing::run(&Lab::new(given())),
        "differential" => differential::run(&Lab::new(given())),
        "dupes" => duplicates::speed(&Lab::new(given())),
        "mutation" => duplicates::mutation(&given()),
        "appended" => duplicates::appended(&given()),
        "edits" => indexing::after_edits(&Lab::new(given())),
        "footprint" => footprint::run(&Lab::new(given())),
        "replay" => history::replay(&given()),
        "since" => history::one_file(&Lab::new(given())),
        "against" => repositories::against(&Lab::new(given())),
        "fleet" => repositories::fleet(&Lab::new(given())),
        "scale" => indexing::scale(),
        "growth" => growth::run(),
        "soak" => soak::run(),
        other => panic!("there is no benchmark `{other}`"),
    }
}
