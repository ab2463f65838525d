//! The configuration of `muster serve`. `config/template.toml` explains each key.

mod check;
mod read;
mod values;

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::{NonZeroU16, NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use muster_core::McpttId;
use muster_core::directory::Criteria;
use reqwest::Url;
use serde::Deserialize;

pub use self::values::{Networks, PortRange, Text};
use crate::origin::Origin;

const TEMPLATE: &str = include_str!("config/template.toml");
const FIRST_ROSTER: &str = "id,name,role,groups,agency,skill\ndispatch1,Dispatch 1,dispatcher,,,\n";
pub const USUAL_FILE: &str = "muster.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(rename = "version")]
    _version: serde::de::IgnoredAny,
    pub domain: String,
    pub roster: Option<PathBuf>,
    pub data: Option<PathBuf>,
    pub service_config: Option<PathBuf>,
    #[serde(default)]
    pub http: Http,
    #[serde(default)]
    pub tls: Tls,
    #[serde(default)]
    pub media: Media,
    #[serde(default)]
    pub sip: Sip,
    #[serde(default, rename = "peer")]
    pub peers: Vec<Peer>,
    #[serde(default)]
    pub journal: Journal,
    #[serde(default)]
    pub map: Map,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default)]
    pub keys: Keys,
    pub oidc: Option<Oidc>,
    pub edge: Option<Edge>,
    #[serde(skip)]
    file: PathBuf,
    /// The line of each key, by a path such as `peer[0].address`.
    #[serde(skip)]
    lines: BTreeMap<String, usize>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    pub listen: SocketAddr,
    pub url: Option<Text<Origin>>,
    pub proxy_ends_tls: bool,
    pub proxies: Networks,
    pub metrics_from: Networks,
    pub embed_origins: Vec<Text<Origin>>,
}

impl Default for Http {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            url: None,
            proxy_ends_tls: false,
            proxies: Networks::default(),
            metrics_from: Networks::loopback(),
            embed_origins: Vec::new(),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub authorities: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Media {
    pub address: IpAddr,
    pub audio_port: u16,
    pub control_port: u16,
    pub relay_ports: Text<PortRange>,
    pub relay_to: Networks,
}

impl Default for Media {
    fn default() -> Self {
        Self {
            address: Ipv4Addr::LOCALHOST.into(),
            audio_port: 0,
            control_port: 0,
            relay_ports: Text(PortRange(20_000..=29_999)),
            relay_to: Networks::default(),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sip {
    pub udp: Option<SocketAddr>,
    pub tcp: Option<SocketAddr>,
    pub tls: Option<SocketAddr>,
    pub allow_plain_text: bool,
}

/// From the easiest to forge to the hardest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Transport {
    Udp,
    #[default]
    Tcp,
    Tls,
}

impl Transport {
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
            Self::Tls => "tls",
        }
    }
}

impl Sip {
    pub fn listener(&self, transport: Transport) -> Option<SocketAddr> {
        match transport {
            Transport::Udp => self.udp,
            Transport::Tcp => self.tcp,
            Transport::Tls => self.tls,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Proxy,
    Core,
    Partner,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peer {
    pub role: Role,
    pub address: SocketAddr,
    #[serde(default)]
    pub transport: Transport,
    #[serde(default)]
    pub also_from: Networks,
    pub tls_name: Option<String>,
    pub domain: Option<String>,
    pub may_migrate: Option<Text<Criteria>>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Journal {
    pub keep_days: NonZeroU16,
    pub record: bool,
}

impl Default for Journal {
    fn default() -> Self {
        Self { keep_days: const { NonZeroU16::new(90).unwrap() }, record: false }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Map {
    pub tiles: Option<String>,
    pub credit: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    message_bytes: Option<NonZeroU32>,
    message_bytes_before_sign_in: Option<NonZeroU32>,
    requests_per_second: Option<NonZeroU32>,
    failed_sign_ins_per_minute: Option<NonZeroU32>,
    sessions_per_connection: Option<NonZeroUsize>,
    calls: Option<NonZeroUsize>,
    token_seconds: Option<NonZeroU32>,
}

impl Limits {
    pub fn apply(&self, limits: &mut muster_server::Limits) {
        fn set<T, U>(limit: &mut U, value: Option<T>, convert: impl Fn(T) -> U) {
            value.into_iter().for_each(|value| *limit = convert(value));
        }
        let size = |bytes: NonZeroU32| bytes.get() as usize;
        set(&mut limits.message_bytes, self.message_bytes, size);
        set(&mut limits.message_bytes_before_sign_in, self.message_bytes_before_sign_in, size);
        set(&mut limits.requests_per_second, self.requests_per_second, u32::from);
        set(&mut limits.failed_sign_ins_per_minute, self.failed_sign_ins_per_minute, u32::from);
        set(&mut limits.sessions_per_connection, self.sessions_per_connection, usize::from);
        set(&mut limits.calls, self.calls, usize::from);
        set(&mut limits.token_lifetime, self.token_seconds, |seconds| {
            Duration::from_secs(seconds.get().into())
        });
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Keys {
    pub secret_file: Option<PathBuf>,
    pub url: Option<Text<Url>>,
    pub server_api_url: Option<Text<Url>>,
    pub protect_signalling: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Oidc {
    pub issuer: Text<Url>,
    pub client_id: String,
    pub client_secret_file: Option<PathBuf>,
    pub scope: Option<String>,
    pub hours: Option<NonZeroU16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edge {
    pub sip_urls: Vec<Text<Url>>,
    pub token_url: Text<Url>,
    pub client_id: Option<String>,
    pub api_url: Option<Text<Url>>,
    #[serde(default)]
    pub other_edges: Vec<Text<Origin>>,
    pub psi: Option<McpttId>,
    pub preestablished_psi: Option<McpttId>,
    pub profile: Option<PathBuf>,
    pub message_bytes: Option<NonZeroU32>,
}

impl Config {
    pub fn load(file: &Path) -> Result<Self> {
        let config = read::file(file)?;
        config.check()?;
        Ok(config)
    }

    /// Where a key stands, for the start of an error. One that is absent has its section's line.
    pub fn at(&self, key: &str) -> String {
        let section = || self.lines.get(key.rsplit_once('.')?.0);
        read::place(&self.file, self.lines.get(key).or_else(section).copied(), key)
    }

    /// A path in the file is relative to the file.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(path)
    }

    /// Reads the file that a key names, if it is set.
    pub fn read<T>(
        &self,
        key: &str,
        path: &Option<PathBuf>,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Option<T>> {
        path.as_ref().map(|path| read(&self.path(path)).with_context(|| self.at(key))).transpose()
    }

    pub fn data_folder(&self) -> PathBuf {
        self.path(self.data.as_deref().unwrap_or(Path::new("data")))
    }

    pub fn serves_https(&self) -> bool {
        self.tls.certificate.is_some() && !self.http.proxy_ends_tls
    }
}

/// `muster init`. Gives what to print.
pub fn init(file: &Path, data: Option<&str>) -> Result<String> {
    ensure!(!file.exists(), "{} is already there, and is left as it is", file.display());
    let write = |file: &Path, text: &str| {
        std::fs::create_dir_all(file.parent().unwrap_or(file))
            .and_then(|()| std::fs::write(file, text))
            .with_context(|| format!("cannot write {}", file.display()))
    };
    let folder = toml::Value::from(data.unwrap_or("data"));
    write(file, &TEMPLATE.replace(r#"data = "data""#, &format!("data = {folder}")))?;
    let roster = file.with_file_name("roster.csv");
    if !roster.exists() {
        write(&roster, FIRST_ROSTER)?;
    }
    let (file, roster) = (file.display(), roster.display());
    Ok(format!(
        "Wrote {file}. Set your domain in it, and list your people in {roster}. Then:\n  \
         muster user password NAME --config {file}\n  muster serve --config {file}\n"
    ))
}
