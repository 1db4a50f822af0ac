fn main() {
    // The ABI only grows, so the soname stays whatever the version.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libdxhash.so.0");
    }
}
