//! Checks that programs written against the released libraries still compile.
//!
//! Left to itself, cargo-semver-checks compiles the dependencies twice for each crate. Here they are
//! compiled once for all crates and both commits, and the tool is given rustdoc's JSON.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use xtask::shell::{cache, command, output, root, run, target};
use xtask::wasm::ensure_tool;

/// The commit that `docs/compatibility.md` names.
const RELEASED: &str = "c703c9fa7193e17a121e49ca9435da10b712fde4";
const TOOL: &str = "cargo-semver-checks";
const TOOL_VERSION: &str = "0.51.0";
/// The tool's own flags for rustdoc.
const RUSTDOC_FLAGS: &str = "-Z unstable-options --document-private-items --document-hidden-items \
    --output-format=json --cap-lints=allow";

/// A target folder of its own, because `RUSTC_BOOTSTRAP` would make other builds start again.
fn work_folder() -> PathBuf {
    target().join("semver")
}

fn cargo(arguments: &str, workspace: &Path) -> Command {
    let mut cargo = command("cargo", arguments);
    cargo
        .current_dir(workspace)
        .env("CARGO_TARGET_DIR", work_folder().join("build"))
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
    cargo
}

fn remove_folder(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)
            .with_context(|| format!("cannot remove {}", folder.display()))?;
    }
    Ok(())
}

/// Describes each library of a workspace in a JSON file, and returns their folder.
fn describe_libraries(workspace: &Path) -> Result<PathBuf> {
    let folder = work_folder().join("build/doc");
    // Cargo goes by file times, and would take one commit's crates for the other's.
    remove_folder(&folder)?;
    run(&mut cargo("clean --quiet --locked --workspace", workspace))?;
    run(&mut cargo("doc --locked --workspace --lib --no-deps", workspace))?;
    Ok(folder)
}

/// The same for the released commit. It is made once for each version of rustdoc.
fn describe_released() -> Result<PathBuf> {
    let rustdoc = output(&mut command("rustdoc", "--version")).context("cannot run rustdoc")?;
    let rustdoc = rustdoc.replace(|letter: char| !letter.is_ascii_alphanumeric(), "");
    let folder = work_folder().join(format!("{RELEASED}-{rustdoc}"));
    if folder.is_dir() {
        return Ok(folder);
    }
    let source = work_folder().join("source");
    remove_folder(&source)?;
    fs::create_dir_all(&source)?;
    run(command("git", &format!("archive {RELEASED} --output")).arg(source.join("source.tar")))?;
    run(command("tar", "-xf source.tar").current_dir(&source))?;
    fs::rename(describe_libraries(&source)?, &folder)?;
    remove_folder(&source)?;
    Ok(folder)
}

/// The crates that a folder of rustdoc's describes.
fn libraries_in(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let file = entry?.file_name();
        let file = file.to_string_lossy();
        // Cargo keeps hidden files of its own there.
        if let Some(name) = file.strip_suffix(".json").filter(|name| !name.starts_with('.')) {
            names.push(name.to_owned());
        }
    }
    ensure!(!names.is_empty(), "rustdoc has described no library in {}", folder.display());
    names.sort();
    Ok(names)
}

fn compare(released: &Path, current: &Path) -> Result<()> {
    ensure!(current.is_file(), "the library is gone");
    // Our version numbers do not change, so the tool is told that only additions are allowed.
    run(command(cache().join("tools/bin").join(TOOL), "semver-checks --release-type minor")
        .arg("--baseline-rustdoc")
        .arg(released)
        .arg("--current-rustdoc")
        .arg(current))
}

/// Compares each library of the released commit with today's. Newer libraries have promised nothing.
pub fn check() -> Result<()> {
    ensure!(
        output(&mut command("git", &format!("cat-file -e {RELEASED}"))).is_some(),
        "the libraries are compared with the released commit {RELEASED}, and git does not find it \
         here. In a shallow clone, run: git fetch --unshallow"
    );
    ensure_tool(TOOL, TOOL, TOOL_VERSION, "--locked")?;
    let released = describe_released()?;
    let current = describe_libraries(&root())?;
    let mut failed = Vec::new();
    for name in libraries_in(&released)? {
        eprintln!("Comparing {name} with the release.");
        let file = format!("{name}.json");
        if let Err(cause) = compare(&released.join(&file), &current.join(&file)) {
            eprintln!("{name}: {cause:#}");
            failed.push(name);
        }
    }
    ensure!(
        failed.is_empty(),
        "the comparison with the release failed for {}; see docs/compatibility.md",
        failed.join(", ")
    );
    Ok(())
}
