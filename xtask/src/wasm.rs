//! The WebAssembly toolchain, and the console's build.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::shell::{cache, command, find, output, root, run};
use crate::system::{self, Packages};

/// The target's name.
pub const TARGET: &str = "wasm32-unknown-unknown";
const TRUNK_VERSION: &str = "0.21.14";
const DEBIAN_PACKAGES: &str = "rustc-web cargo-web rust-web-src rust-web-clippy lld-22";
const DEBIAN_LINKER: &str = "/usr/bin/wasm-ld-22";

/// Where the standard library for WebAssembly comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    /// The default compiler has the target.
    Prebuilt,
    /// Debian's compiler builds it from its own source.
    Debian,
}

/// A toolchain that is ready for use.
#[derive(Debug)]
pub struct Toolchain {
    source: Source,
    target_folder: PathBuf,
}

fn has_prebuilt_target() -> bool {
    let folder = output(&mut command("rustc", &format!("--print target-libdir --target {TARGET}")));
    folder.is_some_and(|folder| Path::new(&folder).is_dir())
}

fn has_debian_toolchain() -> bool {
    let sysroot = output(&mut command("/usr/bin/rustc", "--print sysroot"));
    sysroot.is_some_and(|sysroot| Path::new(&sysroot).join("lib/rustlib/src/rust/library").is_dir())
        && [DEBIAN_LINKER, "/usr/bin/cargo", "/usr/bin/cargo-clippy"]
            .iter()
            .all(|file| Path::new(file).exists())
}

fn find_source(policy: Packages) -> Result<Source> {
    if has_prebuilt_target() {
        return Ok(Source::Prebuilt);
    }
    if !has_debian_toolchain() {
        let mut add = command("rustup", &format!("target add {TARGET}"));
        if run(add.env("RUSTUP_DOWNLOAD_TIMEOUT", "20")).is_ok() && has_prebuilt_target() {
            return Ok(Source::Prebuilt);
        }
        ensure!(
            find(&["apt-get"]).is_some(),
            "Rust cannot build WebAssembly. Run: rustup target add {TARGET}"
        );
        system::install(DEBIAN_PACKAGES, "building WebAssembly without rustup's target", policy)?;
    }
    Ok(Source::Debian)
}

/// The command-line tool must be of exactly the library's version.
fn wasm_bindgen_version() -> Result<String> {
    let lock = fs::read_to_string(root().join("Cargo.lock")).context("cannot read Cargo.lock")?;
    let after_name = lock.lines().skip_while(|line| *line != r#"name = "wasm-bindgen""#).nth(1);
    Ok(after_name
        .and_then(|line| line.split('"').nth(1))
        .context("Cargo.lock has no wasm-bindgen")?
        .to_owned())
}

/// Installs a program from crates.io into the cache folder, unless it is there.
pub fn ensure_tool(program: &str, package: &str, version: &str, flags: &str) -> Result<()> {
    let tools = cache().join("tools");
    let found = output(&mut command(tools.join("bin").join(program), "--version"));
    if found.is_some_and(|found| found.split_whitespace().any(|word| word == version)) {
        return Ok(());
    }
    eprintln!("Installing {package} {version} into {}.", tools.display());
    // A debug build of a tool compiles in half the time, and is fast enough.
    let mut install =
        command("cargo", &format!("install {package} --version {version} --debug {flags} --root"));
    run(install.arg(&tools).env_remove("CARGO_TARGET_DIR").env("CARGO_PROFILE_DEV_DEBUG", "false"))
}

impl Toolchain {
    /// Installs whatever is missing. Builds go to a folder of their own under `target`, since
    /// two compilers that share one undo each other's work.
    pub fn ensure(target: &Path, policy: Packages) -> Result<Self> {
        let source = find_source(policy)?;
        ensure_tool("wasm-bindgen", "wasm-bindgen-cli", &wasm_bindgen_version()?, "")?;
        ensure_tool("trunk", "trunk", TRUNK_VERSION, "--locked")?;
        if find(&["npm"]).is_none() {
            system::install("nodejs npm", "fetching the map library", policy)?;
        }
        Ok(Self { source, target_folder: target.join("wasm") })
    }

    /// `cargo` or `trunk`, set up to build WebAssembly.
    pub fn command(&self, program: &str, arguments: &str) -> Result<Command> {
        let mut folders = vec![cache().join("tools/bin")];
        folders.extend((self.source == Source::Debian).then(|| "/usr/bin".into()));
        folders.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
        let mut command = command(program, arguments);
        command
            .env("PATH", env::join_paths(folders)?)
            .env("CARGO_TARGET_DIR", &self.target_folder)
            .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUNNER", "wasm-bindgen-test-runner");
        if self.source == Source::Debian {
            command
                .env("RUSTC_BOOTSTRAP", "1")
                .env("CARGO_UNSTABLE_BUILD_STD", "std,panic_abort")
                .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", DEBIAN_LINKER)
                .env_remove("CARGO")
                .env_remove("RUSTUP_TOOLCHAIN")
                .env_remove("LD_LIBRARY_PATH");
        }
        Ok(command)
    }

    /// Builds the console into `dist`.
    pub fn build_console(&self, dist: &Path) -> Result<()> {
        // Trunk's `--offline` keeps it from fetching helpers, but stops cargo's downloads too.
        run(&mut self
            .command("cargo", &format!("build --locked --profile wasm --target {TARGET}"))?)?;
        run(self
            .command("trunk", "build --release --offline --dist")?
            .arg(dist)
            .env_remove("NO_COLOR"))?;
        self.add_leaflet(dist)?;
        run(command("node", "xtask/pack.js").arg(dist))
    }

    /// Builds one of the console's examples as a JavaScript module, and gives its folder.
    pub fn build_example(&self, name: &str) -> Result<PathBuf> {
        let build = format!("build --locked --profile wasm --target {TARGET} --example {name}");
        run(&mut self.command("cargo", &build)?)?;
        let built = self.target_folder.join(TARGET).join(format!("wasm/examples/{name}.wasm"));
        let folder = self.target_folder.join(name);
        run(self.command("wasm-bindgen", "--target web --out-dir")?.arg(&folder).arg(built))?;
        Ok(folder)
    }

    /// Fetches the version that the lock file names, outside the source tree, which `cargo install`
    /// must not change.
    fn add_leaflet(&self, dist: &Path) -> Result<()> {
        let folder = self.target_folder.join("npm");
        let leaflet = folder.join("node_modules/leaflet");
        let lock = |within: &Path| fs::read(within.join("package-lock.json")).ok();
        if lock(&folder) != lock(&root()) || !leaflet.is_dir() {
            fs::create_dir_all(&folder)?;
            for file in ["package.json", "package-lock.json"] {
                fs::copy(root().join(file), folder.join(file))?;
            }
            run(command("npm", "ci --omit=dev --ignore-scripts --no-audit --no-fund")
                .current_dir(&folder))?;
        }
        for (from, to) in [
            ("dist/leaflet.js", "leaflet.js"),
            ("dist/leaflet.css", "leaflet.css"),
            ("LICENSE", "leaflet-licence.txt"),
        ] {
            fs::copy(leaflet.join(from), dist.join(to))
                .with_context(|| format!("Leaflet has no {from}"))?;
        }
        Ok(())
    }
}
