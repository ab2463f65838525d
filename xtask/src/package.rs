//! Wraps the gateway's binary in a tarball and a Debian package.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use xtask::shell::{command, find, output, root, run};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const PAPERS: [&str; 6] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs", "deploy", "embed"];

fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&from.join(&name), &to.join(name))
        });
    }
    fs::create_dir_all(to.parent().unwrap_or(to))?;
    fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {}", from.display()))
}

fn copy_papers(to: &Path) -> Result<()> {
    PAPERS.iter().try_for_each(|name| copy(&root().join(name), &to.join(name)))
}

fn tarball(binary: &Path, stage: &Path, folder: &Path) -> Result<PathBuf> {
    let name = format!("muster-{VERSION}-{}-{}", env::consts::OS, env::consts::ARCH);
    copy(binary, &stage.join(&name).join(binary.file_name().context("the binary has no name")?))?;
    copy_papers(&stage.join(&name))?;
    let file = folder.join(format!("{name}.tar.gz"));
    run(command("tar", "-czf").arg(&file).arg("-C").arg(stage).arg(name))?;
    Ok(file)
}

fn debian_package(binary: &Path, stage: &Path, folder: &Path) -> Result<PathBuf> {
    let architecture = output(&mut command("dpkg", "--print-architecture"))
        .context("dpkg names no architecture")?;
    let libc = output(&mut command("getconf", "GNU_LIBC_VERSION"))
        .context("the C library is not glibc")?;
    let (tree, deploy) = (stage.join("deb"), root().join("deploy"));
    copy(binary, &tree.join("usr/bin/muster"))?;
    copy(&deploy.join("muster.service"), &tree.join("lib/systemd/system/muster.service"))?;
    copy(&deploy.join("debian"), &tree.join("DEBIAN"))?;
    copy_papers(&tree.join("usr/share/doc/muster"))?;
    let control = format!(
        "Package: muster\nVersion: {VERSION}\nArchitecture: {architecture}\nMaintainer: The Muster project\n\
         Section: comm\nPriority: optional\nDepends: libc6 (>= {}), libgcc-s1, ca-certificates, passwd\n\
         Description: dispatcher console and server for 3GPP Mission Critical Push-To-Talk\n",
        libc.trim_start_matches("glibc ")
    );
    fs::write(tree.join("DEBIAN/control"), control)?;
    // The builder's umask must not decide who can run it.
    run(command("chmod", "-R u=rwX,go=rX").arg(&tree))?;
    let file = folder.join(format!("muster_{VERSION}_{architecture}.deb"));
    run(command("dpkg-deb", "--root-owner-group -Zgzip --build").arg(&tree).arg(&file))?;
    Ok(file)
}

/// Leaves the packages in `folder`.
pub fn make(binary: &Path, folder: &Path) -> Result<()> {
    let stage = folder.join("stage");
    let _ = fs::remove_dir_all(&stage);
    eprintln!("Built {}", tarball(binary, &stage, folder)?.display());
    match find(&["dpkg-deb"]) {
        Some(_) => eprintln!("Built {}", debian_package(binary, &stage, folder)?.display()),
        None => eprintln!("There is no dpkg-deb here, so no Debian package is made."),
    }
    Ok(fs::remove_dir_all(&stage)?)
}
