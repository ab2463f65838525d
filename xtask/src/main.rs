//! `cargo xtask`: sets up, builds, tests and packages Muster.

mod build;
mod check;
mod kamailio;
mod package;
mod semver;
mod stress;

use std::process::ExitCode;

use anyhow::{Result, bail};

const USAGE: &str = "\
Usage: cargo xtask TASK

  run [FLAGS]             Build Muster and start its demo. FLAGS go to `muster demo`.
  test                    Run the native, WebAssembly and browser tests.
  lint                    Run rustfmt, clippy, the JavaScript checks and `semver`.
  semver                  Check that the libraries keep their released public API.
  bench [NAMES]           Run the benchmarks.
  simulate COUNT [FIRST]  Run so many seeds of the simulation.
  fuzz SECONDS [NAMES]    Run each fuzz target for so long.
  dist                    Leave one self-contained binary at target/dist/muster, and packages.
  setup                   Only install what the tasks need. Each task does this by itself.";

fn dispatch(arguments: &[String]) -> Result<()> {
    match arguments.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("run", flags)) => build::run_demo(flags),
        Some(("dist", [])) => {
            package::make(&build::dist()?, &xtask::shell::root().join("target/dist"))
        }
        Some(("test", [])) => check::test(),
        Some(("lint", [])) => check::lint(),
        Some(("semver", [])) => semver::check(),
        Some(("bench", names)) => check::bench(names),
        Some(("simulate", numbers)) => stress::simulate(numbers),
        Some(("fuzz", [seconds, names @ ..])) => stress::fuzz(seconds, names),
        Some(("setup", [])) => check::set_up().map(drop),
        None | Some(("help" | "--help" | "-h", _)) => {
            println!("{USAGE}");
            Ok(())
        }
        Some(_) => bail!("there is no task `{}`\n\n{USAGE}", arguments.join(" ")),
    }
}

fn main() -> ExitCode {
    match dispatch(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
