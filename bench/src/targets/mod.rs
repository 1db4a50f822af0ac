//! The ratios that `make bench` prints.

pub mod c_abi;
pub mod clusters;
pub mod crates;
pub mod growth;

/// Prints a row: table, case, our figure, what it is compared with, that figure, and the target ratio.
fn row(table: &str, case: &str, ours: f64, (peer, theirs): (&str, f64), target: Option<f64>) {
    println!(
        "{table},\"{case}\",{ours:.2},\"{peer}\",{theirs:.2},{}",
        target.map_or(String::new(), |ratio| ratio.to_string())
    );
}
