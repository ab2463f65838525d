//! TLS: the certificate that we show, and the authorities that we believe.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{ClientConfig, ServerConfig};
use rustls_platform_verifier::Verifier;
use tokio_rustls::TlsAcceptor;

use crate::config::Config;
use crate::text;

/// Shorter than a console waits for us, so that it hears why.
const PATIENCE: Duration = Duration::from_secs(8);

fn read_pem<T: PemObject>(file: &Path, what: &str) -> Result<Vec<T>> {
    let text = text::decode(&text::read_bytes(file)?).unwrap_or_default();
    // The reader's own errors quote the file, which may be a key.
    let items: Vec<_> = T::pem_slice_iter(text.as_bytes())
        .collect::<Result<_, _>>()
        .map_err(|_| anyhow!("{} is damaged", file.display()))?;
    ensure!(!items.is_empty(), "{} holds no {what} in PEM form", file.display());
    Ok(items)
}

fn read_certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    read_pem(file, "certificate")
}

fn read_pair(config: &Config) -> Result<Option<Arc<CertifiedKey>>> {
    let chain = config.read("tls.certificate", &config.tls.certificate, read_certificates)?;
    let key = config.read("tls.key", &config.tls.key, |file| {
        Ok(read_pem::<PrivateKeyDer>(file, "unencrypted private key")?.remove(0))
    })?;
    let Some((chain, key)) = chain.zip(key) else { return Ok(None) };
    let pair =
        CertifiedKey::from_der(chain, key, &default_provider()).map_err(|cause| match cause {
            rustls::Error::InconsistentKeys(_) => anyhow!("it is not the key of `tls.certificate`"),
            other => other.into(),
        });
    Ok(Some(Arc::new(pair.with_context(|| config.at("tls.key"))?)))
}

/// The certificate for new connections. Those that are open keep theirs.
#[derive(Debug, Default)]
pub struct Identity(RwLock<Option<Arc<CertifiedKey>>>);

impl ResolvesServerCert for Identity {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Identity {
    /// After an error the certificate is still the old one.
    pub fn load(&self, config: &Config) -> Result<()> {
        let pair = read_pair(config)?;
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = pair;
        Ok(())
    }

    pub fn acceptor(self: &Arc<Self>) -> Result<TlsAcceptor> {
        let builder = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()?;
        Ok(Arc::new(builder.with_no_client_auth().with_cert_resolver(self.clone())).into())
    }
}

/// Believes the system's authorities, and those of the configuration.
pub fn client(config: &Config) -> Result<ClientConfig> {
    let extra = config.read("tls.authorities", &config.tls.authorities, read_certificates)?;
    let verifier =
        Verifier::new_with_extra_roots(extra.unwrap_or_default(), Arc::new(default_provider()))
            .with_context(|| config.at("tls.authorities"))?;
    let builder = ClientConfig::builder_with_provider(default_provider().into())
        .with_safe_default_protocol_versions()?;
    // The "dangerous" builder is the only one that takes a verifier, however strict.
    Ok(builder
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth())
}

/// For the services that the configuration names, and so without redirection or a proxy.
pub fn http_client(config: &Config) -> Result<reqwest::Client> {
    let builder = reqwest::Client::builder().tls_backend_preconfigured(client(config)?);
    Ok(builder
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(PATIENCE)
        .read_timeout(PATIENCE)
        .build()?)
}
