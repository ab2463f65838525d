//! Debian's Kamailio, for the tests. It is unpacked and not installed, which would start a service.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use xtask::shell::{cache, command, run};
use xtask::system::{self, Packages};

const PACKAGES: &str = "kamailio kamailio-websocket-modules kamailio-tls-modules";

/// The folder that its files are under.
pub fn folder() -> PathBuf {
    cache().join("kamailio")
}

pub fn ensure() -> Result<()> {
    if folder().is_dir() {
        return Ok(());
    }
    // This also brings apt's lists up to date.
    system::install("dpkg", "unpacking Kamailio", Packages::Install)?;
    eprintln!("Unpacking {PACKAGES} into {}: the tests need them.", folder().display());
    let work = cache().join("kamailio-download");
    let _ = fs::remove_dir_all(&work);
    fs::create_dir_all(&work)?;
    run(command("apt-get", &format!("download {PACKAGES}")).current_dir(&work))?;
    for package in fs::read_dir(&work)?.collect::<Result<Vec<_>, _>>()? {
        run(command("dpkg-deb", "--extract").arg(package.path()).arg(work.join("files")))?;
    }
    fs::rename(work.join("files"), folder())?;
    Ok(fs::remove_dir_all(&work)?)
}
