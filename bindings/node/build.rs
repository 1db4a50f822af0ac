// Unused: the top Cargo.toml says why it is a dependency.
use syn as _;

fn main() {
    napi_build::setup();
}
