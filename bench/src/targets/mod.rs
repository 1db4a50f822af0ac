//! The ratios that `make bench` prints.

pub mod c_abi;
pub mod calls;
pub mod clusters;
pub mod crates;
pub mod growth;
pub mod partitions;

/// Prints a row: table, case, our figure, what it is compared with, that figure, and the target ratio.
fn row(table: &str, case: &str, ours: f64, (peer, theirs): (&str, f64), target: Option<f64>) {
    println!(
        "{table},\"{case}\",{ours:.3},\"{peer}\",{theirs:.3},{}",
        target.map_or(String::new(), |ratio| ((ratio * 1e4).round() / 1e4).to_string())
    );
}
