//! Installs system packages.

use anyhow::{Result, ensure};

use crate::shell::{command, find, output, run};

/// Whether system packages may be installed, or only asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packages {
    /// Install what is missing.
    Install,
    /// Fail, and name what is missing.
    Report,
}

/// Whether we run as the superuser.
pub fn is_root() -> bool {
    output(&mut command("id", "-u")).as_deref() == Some("0")
}

/// Installs Debian packages, saying what they are for.
pub fn install(packages: &str, purpose: &str, policy: Packages) -> Result<()> {
    ensure!(
        find(&["apt-get"]).is_some(),
        "{purpose} needs the equivalents of these Debian packages: {packages}"
    );
    ensure!(
        policy == Packages::Install,
        "{purpose} needs more packages. Run: sudo apt-get install --no-install-recommends {packages}"
    );
    eprintln!("Installing {packages}: {purpose} needs them.");
    for step in ["update".to_owned(), format!("install -y --no-install-recommends {packages}")] {
        let line = format!("DEBIAN_FRONTEND=noninteractive apt-get {step}");
        run(&mut if is_root() {
            command("env", &line)
        } else {
            command("sudo", &format!("env {line}"))
        })?;
    }
    Ok(())
}

/// Installs the packages of those programs that are missing. A program may have several names.
pub fn ensure_programs(needs: &[(&[&str], &str)], purpose: &str) -> Result<()> {
    let missing: Vec<_> =
        needs.iter().filter(|(names, _)| find(names).is_none()).map(|need| need.1).collect();
    if missing.is_empty() {
        Ok(())
    } else {
        install(&missing.join(" "), purpose, Packages::Install)
    }
}
