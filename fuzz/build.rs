//! Translates dxhash.h into the declarations that `c_calls` includes, so that it calls the library as C does.
//!
//! cbindgen writes the header in a few regular forms. This reads just those, and so needs no libclang, as bindgen would.
//! Any other form stops the build.

use std::path::Path;
use std::{env, fs};

const HEADER: &str = "../include/dxhash.h";

fn main() {
    println!("cargo::rerun-if-changed={HEADER}");
    let header = fs::read_to_string(HEADER).unwrap();
    // The inline helpers come last, and are not in the library.
    let exported = header.split("static inline").next().unwrap();

    let mut rust = String::new();
    let mut pending = String::new();
    let mut is_for_cpp = false;
    for line in exported.lines() {
        let code = line.split("//").next().unwrap().trim();
        if let Some(definition) = code.strip_prefix("#define ") {
            rust += &constant(definition);
        } else if code.starts_with('#') {
            is_for_cpp = code == "#ifdef __cplusplus";
        } else if !is_for_cpp {
            pending += code;
            pending += " ";
            if code.ends_with(';') && pending.contains('{') == pending.contains('}') {
                rust += &declaration(pending.trim().trim_end_matches(';'));
                pending.clear();
            }
        }
    }
    assert!(pending.trim().is_empty(), "dxhash.h ends within a declaration: {pending}");
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap()).join("dxhash.rs"), rust).unwrap();
}

fn split<'a>(text: &'a str, separator: &str) -> (&'a str, &'a str) {
    let Some((before, after)) = text.split_once(separator) else { panic!("dxhash.h has a new form: {text}") };
    (before.trim(), after.trim())
}

/// Nothing for a macro that is not a number.
fn constant(definition: &str) -> String {
    match definition.split_once(' ') {
        Some((name, "UINT32_MAX")) => format!("pub const {name}: u32 = u32::MAX;\n"),
        Some((name, value)) if value.parse::<usize>().is_ok() => format!("pub const {name}: usize = {value};\n"),
        Some((name, value)) if value.parse::<f64>().is_ok() => format!("pub const {name}: f64 = {value};\n"),
        _ => String::new(),
    }
}

fn declaration(code: &str) -> String {
    if let Some(body) = code.strip_prefix("typedef enum {") {
        enumeration(body)
    } else if let Some(body) = code.strip_prefix("typedef struct {") {
        structure(body)
    } else if let Some(names) = code.strip_prefix("typedef struct ") {
        let (name, _) = split(names, " ");
        format!("#[repr(C)] pub struct {name}([u8; 0]);\n")
    } else if let Some(definition) = code.strip_prefix("typedef ") {
        let (name, rust_type) = variable(definition);
        format!("pub type {name} = {rust_type};\n")
    } else {
        let (start, parameters) = split(code, "(");
        let (name, result) = variable(start);
        // Without arguments there is no pointer to get wrong.
        let safety = if parameters == "void)" { "safe" } else { "unsafe" };
        format!("unsafe extern \"C\" {{ pub {safety} fn {name}{}; }}\n", signature(parameters, &result))
    }
}

/// Integers, since C may pass a value that the enum does not name.
fn enumeration(body: &str) -> String {
    let (members, name) = split(body, "}");
    let mut rust = format!("pub type {name} = u32;\n");
    for member in members.split_terminator(',') {
        let (member, value) = split(member, "=");
        rust += &format!("pub const {member}: {name} = {value};\n");
    }
    rust
}

fn structure(body: &str) -> String {
    let (fields, name) = split(body, "}");
    let mut rust = format!("#[repr(C)] #[derive(Clone, Copy)] pub struct {name} {{\n");
    for field in fields.split_terminator(';') {
        let (field, rust_type) = variable(field);
        rust += &format!("    pub {field}: {rust_type},\n");
    }
    rust + "}\n"
}

/// `parameters` is what follows the opening parenthesis.
fn signature(parameters: &str, result: &str) -> String {
    let mut rust = String::from("(");
    let mut pending = String::new();
    for piece in parameters.strip_suffix(')').expect(parameters).split_inclusive(',') {
        pending += piece;
        // A callback's own parameters have commas too.
        let is_whole = pending.matches('(').count() == pending.matches(')').count();
        if is_whole && pending != "void" {
            let (name, rust_type) = variable(pending.trim_end_matches(','));
            rust += &format!("{name}: {rust_type}, ");
            pending.clear();
        }
    }
    if result == "c_void" { rust + ")" } else { format!("{rust}) -> {result}") }
}

/// The name and the Rust type of `T name`, `T name[N]` or `T (*name)(...)`.
fn variable(code: &str) -> (&str, String) {
    if let Some((result, rest)) = code.split_once("(*") {
        let (name, parameters) = split(rest, ")(");
        return (name, format!("Option<extern \"C\" fn{}>", signature(parameters, &rust_type(result))));
    }
    if let Some((element, length)) = code.split_once('[') {
        let (name, element) = variable(element);
        return (name, format!("[{element}; {length}"));
    }
    let (c_type, name) = code.split_at(code.rfind([' ', '*']).expect(code) + 1);
    (name, rust_type(c_type))
}

fn rust_type(c_type: &str) -> String {
    let c_type = c_type.trim();
    if let Some(target) = c_type.strip_suffix('*') {
        return match target.trim().strip_prefix("const ") {
            // In this header, that is always bytes.
            Some("void") => "*const u8".into(),
            Some(constant) if !constant.ends_with('*') => format!("*const {}", rust_type(constant)),
            _ => format!("*mut {}", rust_type(target)),
        };
    }
    let name = match c_type {
        "void" => "c_void",
        "char" | "uint8_t" => "u8",
        "int32_t" => "i32",
        "int64_t" => "i64",
        "uint32_t" => "u32",
        "uint64_t" => "u64",
        "size_t" => "usize",
        "double" => "f64",
        "bool" => "bool",
        own if own.starts_with("DxHash") => own,
        other => panic!("dxhash.h has a new type: {other}"),
    };
    name.into()
}
