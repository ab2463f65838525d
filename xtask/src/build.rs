//! Builds the gateway with the console inside it.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use xtask::CONSOLE_DIST;
use xtask::shell::{command, root, run, target};
use xtask::system::Packages;
use xtask::wasm::Toolchain;

/// A console that has just been built.
pub struct Console(PathBuf);

impl Console {
    pub fn build(toolchain: &Toolchain) -> Result<Self> {
        let dist = target().join("console");
        toolchain.build_console(&dist)?;
        Ok(Self(dist))
    }

    /// The host's cargo, which will embed this console in the gateway.
    pub fn cargo(&self, arguments: &str) -> Command {
        let mut cargo = command("cargo", arguments);
        cargo.env(CONSOLE_DIST, &self.0);
        cargo
    }
}

/// The gateway's binary in a folder under cargo's target folder.
pub fn binary(folder: &str) -> PathBuf {
    target().join(folder).join(format!("muster{}", env::consts::EXE_SUFFIX))
}

fn release() -> Result<PathBuf> {
    let console = Console::build(&Toolchain::ensure(&target(), Packages::Install)?)?;
    run(&mut console.cargo("build --locked --release --package muster-gateway"))?;
    Ok(binary("release"))
}

pub fn dist() -> Result<PathBuf> {
    let (built, folder) = (release()?, root().join("target/dist"));
    let copy = folder.join(built.file_name().context("the binary has no name")?);
    fs::create_dir_all(&folder)?;
    // A binary that is running cannot be overwritten, but it can be replaced.
    let _ = fs::remove_file(&copy);
    fs::copy(&built, &copy).with_context(|| format!("cannot write {}", copy.display()))?;
    eprintln!("Built {}", copy.display());
    Ok(copy)
}

pub fn run_demo(flags: &[String]) -> Result<()> {
    let mut demo = Command::new(release()?);
    demo.arg("demo").args(flags);
    // Taking the demo's place means that whoever stops us stops it.
    #[cfg(unix)]
    let status =
        Err::<std::process::ExitStatus, _>(std::os::unix::process::CommandExt::exec(&mut demo));
    #[cfg(not(unix))]
    let status = demo.status();
    ensure!(status.context("cannot start the demo")?.success(), "the demo failed");
    Ok(())
}
