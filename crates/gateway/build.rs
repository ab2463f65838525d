//! Embeds the console, building it first unless `cargo xtask` already has.

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use xtask::CONSOLE_DIST;
use xtask::system::Packages;
use xtask::wasm::Toolchain;

/// What the console is made from.
const SOURCES: [&str; 13] = [
    "src",
    "style",
    "assets",
    "index.html",
    "Trunk.toml",
    "Cargo.lock",
    "package-lock.json",
    "crates/client",
    "crates/core",
    "crates/desk",
    "crates/keys",
    "crates/media",
    "crates/sip",
];

fn main() {
    if let Err(cause) = embed_console() {
        println!("cargo::error={cause}");
    }
}

fn embed_console() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed={CONSOLE_DIST}");
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    let dist = match env::var_os(CONSOLE_DIST).map(PathBuf::from) {
        Some(dist) => {
            println!("cargo::rerun-if-changed={}", dist.display());
            dist
        }
        None => {
            for source in SOURCES {
                println!("cargo::rerun-if-changed={}", xtask::shell::root().join(source).display());
            }
            // A build script has no business installing system packages.
            Toolchain::ensure(&xtask::shell::cache(), Packages::Report)?
                .build_console(&out.join("console"))?;
            out.join("console")
        }
    };
    let mut table = String::from("&[");
    for entry in fs::read_dir(&dist)? {
        let entry = entry?;
        if entry.file_type()?.is_file() {
            write!(table, "({:?}, include_bytes!({:?})),", entry.file_name(), entry.path())?;
        }
    }
    Ok(fs::write(out.join("console.rs"), table + "]")?)
}
