//! Asks an OpenID Connect provider who a user is: the code flow with PKCE (RFC 7636).

mod routes;

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, PublicKeyUse};
use jsonwebtoken::{DecodingKey, Validation};
use muster_core::McpttId;
use reqwest::{RequestBuilder, Url};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::config::{Config, Text};
use crate::origin::is_safe_for_secrets;
use crate::{text, tls};

const USUAL_SCOPE: &str = "openid 3gpp:mc:ptt_service";
const USUAL_HOURS: u16 = 16;

pub struct Provider {
    client: reqwest::Client,
    issuer: String,
    client_id: String,
    client_secret: Option<String>,
    scope: String,
    /// Where consoles are served.
    origin: String,
    domain: String,
    /// How long a sign-in lasts.
    shift: Duration,
}

/// OpenID Connect Discovery 3. It is read for each sign-in, as the keys are, so neither goes stale.
#[derive(Deserialize)]
struct Metadata {
    issuer: String,
    authorization_endpoint: Text<Url>,
    token_endpoint: Text<Url>,
    jwks_uri: Text<Url>,
    userinfo_endpoint: Option<Text<Url>>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
    access_token: String,
}

#[derive(Deserialize)]
struct Keys {
    keys: Vec<Value>,
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    nonce: Option<String>,
    azp: Option<String>,
    mcptt_id: Option<String>,
}

fn hashed(text: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, text.as_bytes()))
}

/// One attempt to sign in. Its secret stays in the browser's cookie, so the gateway keeps nothing.
struct Attempt<'a>(&'a str);

impl Attempt<'_> {
    fn value(&self, purpose: &str) -> String {
        hashed(&format!("{purpose} {}", self.0))
    }
}

async fn fetch<T: DeserializeOwned>(request: RequestBuilder, what: &str) -> Result<T> {
    let response = request
        .send()
        .await
        .map_err(reqwest::Error::without_url)
        .with_context(|| format!("the provider's {what} cannot be reached"))?;
    let (status, answer) = (response.status(), response.json::<Value>().await.unwrap_or_default());
    ensure!(
        status.is_success(),
        "the provider's {what} answered {status} {}",
        answer["error"].as_str().unwrap_or_default()
    );
    // The reader's own error could quote a token.
    serde_json::from_value(answer)
        .map_err(|_| anyhow!("the provider's {what} gave an answer that cannot be read"))
}

impl Provider {
    /// None if the configuration names none.
    pub fn new(config: &Config) -> Result<Option<Self>> {
        let (Some(oidc), Some(origin)) = (&config.oidc, &config.http.url) else { return Ok(None) };
        let read_secret = |file: &_| Ok(text::decode(&text::read_bytes(file)?)?.trim().to_owned());
        Ok(Some(Self {
            client: tls::http_client(config)?,
            issuer: oidc.issuer.as_str().trim_end_matches('/').to_owned(),
            client_id: oidc.client_id.clone(),
            client_secret: config.read(
                "oidc.client_secret_file",
                &oidc.client_secret_file,
                read_secret,
            )?,
            scope: oidc.scope.clone().unwrap_or(USUAL_SCOPE.into()),
            origin: origin.to_string(),
            domain: config.domain.clone(),
            shift: Duration::from_secs(u64::from(oidc.hours.map_or(USUAL_HOURS, u16::from)) * 3600),
        }))
    }

    fn redirect_uri(&self) -> String {
        format!("{}/api/oidc/callback", self.origin)
    }

    async fn metadata(&self) -> Result<Metadata> {
        let found: Metadata = fetch(
            self.client.get(format!("{}/.well-known/openid-configuration", self.issuer)),
            "discovery document",
        )
        .await?;
        ensure!(
            found.issuer.trim_end_matches('/') == self.issuer,
            "the provider calls itself {}, and not {}",
            found.issuer,
            self.issuer
        );
        let endpoints = [&found.authorization_endpoint, &found.token_endpoint, &found.jwks_uri];
        ensure!(
            endpoints
                .into_iter()
                .chain(&found.userinfo_endpoint)
                .all(|url| is_safe_for_secrets(url)),
            "the provider has an endpoint without TLS"
        );
        Ok(found)
    }

    /// Where to send the browser.
    async fn authorisation_url(&self, attempt: &Attempt<'_>) -> Result<Url> {
        let mut url = self.metadata().await?.authorization_endpoint.0;
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &self.redirect_uri()),
            ("scope", &self.scope),
            ("state", &attempt.value("state")),
            ("nonce", &attempt.value("nonce")),
            ("code_challenge", &hashed(&attempt.value("verifier"))),
            ("code_challenge_method", "S256"),
            // Desks are shared, and the last shift may still be signed in at the provider.
            ("prompt", "login"),
        ]);
        Ok(url)
    }

    async fn redeem(
        &self,
        metadata: &Metadata,
        attempt: &Attempt<'_>,
        code: &str,
    ) -> Result<Tokens> {
        let request = self.client.post(metadata.token_endpoint.0.clone()).form(&[
            ("grant_type", "authorization_code"),
            ("code", code),
            ("client_id", &self.client_id),
            ("redirect_uri", &self.redirect_uri()),
            ("code_verifier", &attempt.value("verifier")),
        ]);
        // RFC 6749 2.3.1
        let encoded =
            |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        let request = self.client_secret.iter().fold(request, |request, secret| {
            request.basic_auth(encoded(&self.client_id), Some(encoded(secret)))
        });
        fetch(request, "token service").await
    }

    /// OpenID Connect Core 3.1.3.7
    async fn verify(
        &self,
        metadata: &Metadata,
        attempt: &Attempt<'_>,
        token: &str,
    ) -> Result<Claims> {
        let header = jsonwebtoken::decode_header(token).context("the ID token cannot be read")?;
        let published: Keys =
            fetch(self.client.get(metadata.jwks_uri.0.clone()), "key set").await?;
        let may_have_signed = |key: &Jwk| {
            !matches!(key.algorithm, AlgorithmParameters::OctetKey(_))
                && key.common.public_key_use != Some(PublicKeyUse::Encryption)
                && (header.kid.is_none() || key.common.key_id == header.kid)
        };
        let mut rules = Validation::new(header.alg);
        rules.set_required_spec_claims(&["iss", "aud", "exp", "sub"]);
        rules.set_issuer(&[&metadata.issuer]);
        rules.set_audience(&[&self.client_id]);
        let mut outcome = Err(anyhow!("the provider does not publish the key that signed it"));
        for key in published
            .keys
            .into_iter()
            .filter_map(|key| serde_json::from_value(key).ok())
            .filter(may_have_signed)
        {
            outcome = outcome.or_else(|_| {
                Ok(jsonwebtoken::decode::<Claims>(token, &DecodingKey::from_jwk(&key)?, &rules)?
                    .claims)
            });
        }
        let claims = outcome.context("the ID token is not valid")?;
        ensure!(claims.nonce == Some(attempt.value("nonce")), "the ID token is of another sign-in");
        ensure!(
            claims.azp.as_ref().is_none_or(|party| *party == self.client_id),
            "the ID token is for another client"
        );
        Ok(claims)
    }

    /// The MCPTT ID of the user whom the provider has given this code.
    async fn identify(&self, attempt: &Attempt<'_>, code: &str) -> Result<McpttId> {
        let metadata = self.metadata().await?;
        let tokens = self.redeem(&metadata, attempt, code).await?;
        let mut claims = self.verify(&metadata, attempt, &tokens.id_token).await?;
        if let (None, Some(url)) = (&claims.mcptt_id, metadata.userinfo_endpoint) {
            let more: Claims =
                fetch(self.client.get(url.0).bearer_auth(tokens.access_token), "user information")
                    .await?;
            claims.mcptt_id = more.mcptt_id.filter(|_| more.sub == claims.sub);
        }
        let Some(id) = claims.mcptt_id else {
            bail!("the provider gave no mcptt_id claim for this user")
        };
        McpttId::resolve(&id, &self.domain).context("the mcptt_id claim")
    }
}
