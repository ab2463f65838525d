//! Runs programs, and knows where things are kept.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The workspace's folder.
pub fn root() -> PathBuf {
    // A shared target folder may hold this program as it was built in another checkout.
    let package = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    let is_root = |folder: &&Path| folder.join("Trunk.toml").exists();
    Path::new(&package).ancestors().find(is_root).unwrap_or(Path::new(".")).to_owned()
}

/// Cargo's target folder.
pub fn target() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Muster's folder in the user's cache, where tools outlive a checkout.
pub fn cache() -> PathBuf {
    let set = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let base = set("XDG_CACHE_HOME")
        .or(set("LOCALAPPDATA"))
        .or(set("HOME").map(|home| home.join(".cache")));
    base.unwrap_or_else(env::temp_dir).join("muster")
}

/// The first of these programs that is on `PATH`.
pub fn find(programs: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH")?).collect();
    let files = programs.iter().map(|name| format!("{name}{}", env::consts::EXE_SUFFIX));
    files
        .flat_map(|file| folders.iter().map(move |folder| folder.join(&file)))
        .find(|path| path.is_file())
}

/// A program to be run in the workspace, free of what the cargo that runs us has set for us.
pub fn command(program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Command {
    const OURS: [&str; 8] = [
        "CARGO_PKG_",
        "CARGO_MANIFEST_",
        "CARGO_CFG_",
        "CARGO_ENCODED_",
        "RUSTC",
        "RUSTDOC",
        "CLIPPY_",
        "OUT_DIR",
    ];
    let mut command = Command::new(program);
    for (name, _) in env::vars_os() {
        if OURS.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    command.args(arguments.split_whitespace()).current_dir(root());
    command
}

fn describe(command: &Command) -> String {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}

/// Runs a command to its end, saying what it is. Its output goes to standard error, since a
/// build script's standard output is read by cargo.
pub fn run(command: &mut Command) -> Result<()> {
    let line = describe(command);
    eprintln!("$ {line}");
    let status = command
        .stdout(std::io::stderr())
        .status()
        .with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` failed ({status})");
    Ok(())
}

/// What a command prints, if it can be run and succeeds.
pub fn output(command: &mut Command) -> Option<String> {
    let output = command.stderr(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
