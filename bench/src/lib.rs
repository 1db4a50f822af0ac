//! What the two benchmark programs share.

pub mod inputs;
pub mod timing;

/// Prints a row: table, case, our figure, what it is compared with, that figure, and the target ratio.
pub fn row(table: &str, case: &str, ours: f64, (peer, theirs): (&str, f64), target: Option<f64>) {
    println!(
        "{table},\"{case}\",{ours:.3},\"{peer}\",{theirs:.3},{}",
        target.map_or(String::new(), |ratio| ((ratio * 1e4).round() / 1e4).to_string())
    );
}
