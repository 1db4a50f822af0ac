//! The committed header is the one that cbindgen makes. `make header` rewrites it.

use std::path::Path;

#[test]
fn the_header_is_not_stale() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate().unwrap();
    let mut fresh = Vec::new();
    bindings.write(&mut fresh);

    let header = root.join("../include/dxhash.h");
    if std::env::var_os("DXHASH_WRITE_HEADER").is_some() {
        std::fs::write(&header, &fresh).unwrap();
    }
    assert!(std::fs::read(header).unwrap() == fresh, "include/dxhash.h is stale: run `make header`");
}
