//! The long runs: fuzzing, and many seeds of the simulation.

use anyhow::{Context, Result};
use xtask::shell::{cache, command, output, run, target};
use xtask::wasm::ensure_tool;

const CARGO_FUZZ_VERSION: &str = "0.13.2";

pub fn simulate(numbers: &[String]) -> Result<()> {
    let example = "run --locked --profile checked --package muster-testbed --example simulate --";
    run(command("cargo", example).args(numbers))
}

/// Runs the named targets, or all of them, for `seconds` each.
pub fn fuzz(seconds: &str, names: &[String]) -> Result<()> {
    let seconds: u32 = seconds.parse().context("the time must be a number of seconds")?;
    ensure_tool("cargo-fuzz", "cargo-fuzz", CARGO_FUZZ_VERSION, "--locked")?;
    let corpus = target().join("corpus");
    run(command("cargo", "run --locked --package muster-fuzz --example seed --").arg(&corpus))?;
    let cargo_fuzz = |arguments: &str| command(cache().join("tools/bin/cargo-fuzz"), arguments);
    let all = output(&mut cargo_fuzz("list")).context("cargo-fuzz lists no targets")?;
    for name in all.lines().filter(|name| names.is_empty() || names.iter().any(|n| n == name)) {
        // The sanitizers need a nightly compiler, and none of our code is unsafe.
        run(cargo_fuzz(&format!("run --sanitizer none --codegen-units 16 {name}"))
            .arg(corpus.join(name))
            .args(["--", "-timeout=10", &format!("-max_total_time={seconds}")])
            .env("CARGO_PROFILE_RELEASE_LTO", "false"))?;
    }
    Ok(())
}
