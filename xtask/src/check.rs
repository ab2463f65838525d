//! Tests, lints and benchmarks.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use xtask::shell::{command, find, output, root, run, target};
use xtask::system::{self, Packages};
use xtask::wasm::{TARGET, Toolchain};

use crate::build::{self, Console};
use crate::{kamailio, package, semver};

const BROWSERS: &[&str] = &["chromium", "chromium-browser", "google-chrome"];
const FIREFOXES: &[&str] = &["firefox-esr", "firefox"];
const PROGRAMS: [(&[&str], &str); 13] = [
    (BROWSERS, "chromium"),
    (&["chromedriver"], "chromium-driver"),
    (&["xmllint"], "libxml2-utils"),
    (&["sox"], "sox libsox-fmt-base"),
    (&["espeak-ng"], "espeak-ng"),
    (&["sqlite3"], "sqlite3"),
    (&["sipp"], "sip-tester"),
    (&["openssl"], "openssl"),
    (FIREFOXES, "firefox-esr"),
    (&["pulseaudio", "pipewire-pulse"], "pulseaudio"),
    (&["c++"], "g++"),
    (&["node"], "nodejs"),
    (&["npm"], "npm"),
];
/// The browser under test must talk to nothing but the gateway.
const BROWSER_FLAGS: &str = "--disable-background-networking --disable-component-update --disable-sync \
    --disable-quic --no-first-run --disable-dev-shm-usage";
const HOST_PACKAGES: &str = "--locked --workspace --exclude muster-console";

pub fn set_up() -> Result<Toolchain> {
    system::ensure_programs(&PROGRAMS, "testing")?;
    kamailio::ensure()?;
    let modified =
        |file: &str| fs::metadata(root().join(file)).and_then(|about| about.modified()).ok();
    if modified("node_modules/.package-lock.json") < modified("package-lock.json") {
        run(&mut command("npm", "ci --no-audit --no-fund"))?;
    }
    Toolchain::ensure(&target(), Packages::Install)
}

fn browser() -> Result<(PathBuf, Vec<&'static str>)> {
    let flags = BROWSER_FLAGS.split_whitespace().chain(system::is_root().then_some("--no-sandbox"));
    Ok((find(BROWSERS).context("Chromium is not installed")?, flags.collect()))
}

/// Node, told where the gateway, the browsers and Kamailio are.
fn node(arguments: &str, gateway: &Path) -> Result<Command> {
    let (browser, flags) = browser()?;
    let mut node = command("node", arguments);
    node.env("MUSTER_BINARY", gateway)
        .env("MUSTER_KAMAILIO", kamailio::folder())
        .env("MUSTER_FIREFOX", find(FIREFOXES).context("Firefox is not installed")?)
        .env("MUSTER_BROWSER", browser)
        .env("MUSTER_BROWSER_FLAGS", flags.join(" "));
    Ok(node)
}

/// The files of a folder in the workspace whose names end so.
fn scripts(folder: &str, ending: &str) -> Result<Vec<PathBuf>> {
    let files = fs::read_dir(root().join(folder))?.map(|entry| Ok(entry?.path()));
    let mut files = files.collect::<Result<Vec<_>>>()?;
    files.retain(|file| file.to_string_lossy().ends_with(ending));
    files.sort();
    Ok(files)
}

fn test_in_wasm(toolchain: &Toolchain) -> Result<()> {
    let (browser, flags) = browser()?;
    let settings = target().join("webdriver.json");
    fs::write(
        &settings,
        format!(r#"{{"goog:chromeOptions":{{"binary":{browser:?},"args":{flags:?}}}}}"#),
    )?;
    run(toolchain
        .command("cargo", &format!("test --locked --profile wasm --target {TARGET}"))?
        .env("CHROMEDRIVER", find(&["chromedriver"]).context("chromedriver is not installed")?)
        .env("WASM_BINDGEN_TEST_WEBDRIVER_JSON", settings))
}

pub fn test() -> Result<()> {
    let toolchain = set_up()?;
    let console = Console::build(&toolchain)?;
    let mut native = console.cargo(&format!("test {HOST_PACKAGES}"));
    match env::var_os("MUSTER_VECTORS") {
        Some(folder) => {
            let folder = fs::canonicalize(&folder).context("MUSTER_VECTORS names no folder")?;
            native.env("MUSTER_VECTORS", folder).args(["--", "--include-ignored"]);
        }
        None => eprintln!("MUSTER_VECTORS is not set, so tests against outside files are skipped."),
    }
    run(&mut native)?;
    test_in_wasm(&toolchain)?;
    // The gateway's own tests have built it.
    let packages = target().join("packages");
    let _ = fs::remove_dir_all(&packages);
    package::make(&build::binary("debug"), &packages)?;
    let mut end_to_end = node(
        "--test --test-concurrency=1 --test-timeout=600000 --test-reporter=spec",
        &build::binary("debug"),
    )?;
    run(end_to_end.env("MUSTER_PACKAGES", packages).args(scripts("tests/e2e", ".test.js")?))
}

pub fn lint() -> Result<()> {
    let toolchain = set_up()?;
    for (task, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if output(&mut command("cargo", &format!("{task} --version"))).is_none() {
            run(&mut command("rustup", &format!("component add {component}")))?;
        }
    }
    run(&mut command("cargo", "fmt --all --check"))?;
    let console = Console::build(&toolchain)?;
    run(&mut console.cargo(&format!("clippy {HOST_PACKAGES} --all-targets -- -D warnings")))?;
    let in_wasm =
        format!("clippy --locked --profile wasm --target {TARGET} --all-targets -- -D warnings");
    run(&mut toolchain.command("cargo", &in_wasm)?)?;
    run(&mut command("npm", "run --silent lint"))?;
    semver::check()
}

/// Runs the benchmarks whose names contain one of `names`, or all of them.
pub fn bench(names: &[String]) -> Result<()> {
    let toolchain = set_up()?;
    let gateway = build::dist()?;
    run(&mut command("cargo", "build --locked --release --package muster-load"))?;
    let load = target().join("release/muster-load");
    let reading = toolchain.build_example("reading")?;
    for script in scripts("benches", ".bench.js")? {
        let name = script.file_name().unwrap_or_default().to_string_lossy();
        if names.is_empty() || names.iter().any(|wanted| name.contains(wanted)) {
            let mut bench = node("", &gateway)?;
            run(bench.env("MUSTER_LOAD", &load).env("MUSTER_READING", &reading).arg(&script))?;
        }
    }
    Ok(())
}
