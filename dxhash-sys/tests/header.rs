//! The committed header is the one that cbindgen makes. `make header` rewrites it.

use std::path::Path;

/// cbindgen has no headings. Each of these goes before its function's comment.
const SECTIONS: [(&str, &str); 14] = [
    ("dxhash_version", "The library and its errors"),
    ("dxhash_new", "Integer IDs: making and storing"),
    ("dxhash_add", "Integer IDs: the paper's AddNode, RmNode, weights, Scale and Shrink"),
    ("dxhash_len", "Integer IDs: properties"),
    ("dxhash_lookup", "Integer IDs: the paper's Lookup, and replicas"),
    ("dxhash_cluster_new", "Named nodes: making, changing and describing"),
    ("dxhash_cluster_lookup", "Named nodes: routing to names"),
    ("dxhash_cluster_lookup_index", "Named nodes: routing to indexes, and partitions"),
    ("dxhash_cluster_assign", "Plans: making, storing and changing"),
    ("dxhash_plan_nodes", "Plans: routing"),
    ("dxhash_lookup_column", "Columns of keys"),
    ("dxhash_shared_new", "Shared handles, for updates under traffic"),
    ("dxhash_balancer_new", "Bounded loads: balancers and leases"),
    ("dxhash_load_limit", "Bounded loads, for a caller with its own cluster or its own counts"),
];

fn with_sections(mut header: String) -> String {
    for (function, title) in SECTIONS {
        let declared = header.rfind(&format!("{function}("));
        let start = header[..declared.expect(function)].rfind("\n\n").unwrap();
        header.insert_str(start, &format!("\n\n// ======== {title} ========"));
    }
    header
}

#[test]
fn the_header_is_not_stale() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate().unwrap();
    let mut fresh = Vec::new();
    bindings.write(&mut fresh);
    let fresh = with_sections(String::from_utf8(fresh).unwrap()).into_bytes();

    let header = root.join("../include/dxhash.h");
    if std::env::var_os("DXHASH_WRITE_HEADER").is_some() {
        std::fs::write(&header, &fresh).unwrap();
    }
    assert!(std::fs::read(header).unwrap() == fresh, "include/dxhash.h is stale: run `make header`");
}
