use std::env;

// Unused: the top Cargo.toml says why it is a dependency.
use syn as _;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let arguments: &[&str] = match (target("FAMILY").as_str(), target("VENDOR").as_str()) {
        // The ABI only grows, so the library's name keeps its 0 whatever the version.
        ("unix", "apple") => &["-Wl,-install_name,@rpath/libdxhash.0.dylib"],
        ("unix", _) => &["-Wl,-soname,libdxhash.so.0"],
        // A trap leaves the stack pointer where it was, so JavaScript puts it back. The other two save space.
        ("wasm", _) => &["--export=__stack_pointer", "--strip-debug", "--compress-relocations"],
        _ => &[],
    };
    for argument in arguments {
        println!("cargo::rustc-cdylib-link-arg={argument}");
    }
}
