//! The paper's evaluation, and what it lacks.

mod costs;
mod evenness;
mod speed;

use dxhash_core::{Layout, Options, Sequence};

/// Prints a row: experiment, series, x and value.
pub fn point(experiment: &str, series: &str, x: impl std::fmt::Display, value: f64) {
    println!("{experiment},\"{series}\",{x},{}", value as f32);
}

/// The default, and the paper's DH-b and DH-B.
fn variants() -> [(&'static str, Options); 3] {
    let crc32c = Options::default().sequence(Sequence::Crc32c);
    [
        ("dxhash nested", Options::default()),
        ("dxhash crc32c", crc32c),
        ("dxhash crc32c bytes", crc32c.layout(Layout::Bytes)),
    ]
}

pub fn run() {
    speed::by_size();
    speed::by_active_ratio();
    speed::around_shrink();
    speed::on_threads();
    costs::memory();
    costs::insertion();
    costs::search_length();
    evenness::balance();
    evenness::keys_moved_by_growth();
    evenness::keys_moved_by_scale();
    evenness::keys_of_a_failed_node();
    evenness::weights();
}
