//! The gateway's HTTP routes.

use std::cell::{Cell, RefCell};
use std::fmt;

use gloo_net::http::{Request, RequestBuilder, Response};
use muster_client::Access;
use muster_core::Document;
use muster_core::api::{Addresses, Grant, Refusal, Site};
use serde::Serialize;
use serde::de::DeserializeOwned;
use wasm_bindgen::JsCast;
use web_sys::{AbortSignal, Blob, UrlSearchParams};

use crate::messages::Credentials;

const PATIENCE_MILLISECONDS: u32 = 20_000;

pub enum Fault {
    /// The gateway refused the password.
    Refused(String),
    /// The gateway will never take this request.
    Invalid(String),
    /// Anything else, which may pass.
    Passing(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Refused(cause) | Self::Invalid(cause) | Self::Passing(cause)) = self;
        f.write_str(cause)
    }
}

impl Fault {
    pub fn unreachable<E>(_: E) -> Self {
        Self::Passing("The gateway cannot be reached.".into())
    }

    pub fn unreadable(cause: impl fmt::Display) -> Self {
        Self::Passing(format!("The gateway's answer cannot be read: {cause}"))
    }
}

fn patient(request: RequestBuilder) -> RequestBuilder {
    request.abort_signal(Some(&AbortSignal::timeout_with_u32(PATIENCE_MILLISECONDS)))
}

async fn accepted(response: Result<Response, gloo_net::Error>) -> Result<Response, Fault> {
    let response = response.map_err(Fault::unreachable)?;
    if response.ok() {
        return Ok(response);
    }
    Err(match serde_json::from_str::<Refusal>(&text_of(&response).await?) {
        Ok(refusal) if refusal.error == "invalid_grant" => {
            Fault::Refused(refusal.error_description)
        }
        Ok(refusal) if matches!(response.status(), 400 | 413) => {
            Fault::Invalid(refusal.error_description)
        }
        Ok(refusal) => Fault::Passing(refusal.error_description),
        Err(_) => Fault::Passing(format!("The gateway answered {}.", response.status())),
    })
}

async fn text_of(response: &Response) -> Result<String, Fault> {
    response.text().await.map_err(Fault::unreachable)
}

async fn json<T: DeserializeOwned>(response: Response) -> Result<T, Fault> {
    serde_json::from_str(&text_of(&response).await?).map_err(Fault::unreadable)
}

/// Learns the network from `config.json`, beside the worker's script.
pub async fn discover() -> Result<Site, Fault> {
    json(accepted(patient(Request::get("config.json")).send().await).await?).await
}

/// The credential that a sign-in at the identity provider has earned this browser.
pub async fn collect_credentials() -> Result<Credentials, Fault> {
    let url = format!("{}/credential", discover().await?.oidc_url.unwrap_or_default());
    json(accepted(patient(Request::post(&url)).send().await).await?).await
}

/// One user's access to the gateway.
pub struct Api {
    pub site: Site,
    pub credentials: Credentials,
    token: RefCell<String>,
    /// How often the links have been lost or refused, which says whose turn it is.
    failures: Cell<usize>,
}

impl Api {
    pub fn new(site: Site, credentials: Credentials) -> Self {
        Self { site, credentials, token: RefCell::default(), failures: Cell::new(0) }
    }

    /// The addresses that are in use.
    pub fn way(&self) -> Addresses {
        let mut ways = self.site.ways();
        ways.swap_remove(self.failures.get() % ways.len())
    }

    pub fn try_next_way(&self) {
        self.failures.update(|count| count.wrapping_add(1));
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}/{path}", self.way().api_url)
    }

    /// The latest access token, which may have expired.
    pub fn token(&self) -> String {
        self.token.borrow().clone()
    }

    async fn renew_token(&self) -> Result<String, Fault> {
        let form = UrlSearchParams::new().map_err(Fault::unreachable)?;
        form.append("username", &self.credentials.user);
        form.append("password", &self.credentials.password);
        let request =
            patient(Request::post(&self.way().token_url)).body(form).map_err(Fault::unreachable)?;
        let grant: Grant = json(accepted(request.send().await).await?).await?;
        self.token.replace(grant.access_token.clone());
        Ok(grant.access_token)
    }

    fn authorised(&self, request: RequestBuilder) -> RequestBuilder {
        patient(request).header("Authorization", &format!("Bearer {}", self.token.borrow()))
    }

    /// Sends an authorised request, and again with a new token if that has expired.
    async fn send(
        &self,
        request: impl Fn() -> Result<Request, gloo_net::Error>,
    ) -> Result<Response, Fault> {
        let send = async || request()?.send().await;
        let mut response = send().await;
        if response.as_ref().is_ok_and(|response| response.status() == 401) {
            self.renew_token().await?;
            response = send().await;
        }
        accepted(response).await
    }

    async fn ask(&self, request: impl Fn() -> RequestBuilder) -> Result<Response, Fault> {
        self.send(|| self.authorised(request()).build()).await
    }

    pub async fn get<T: DeserializeOwned>(&self, url: &str) -> Result<T, Fault> {
        json(self.ask(|| Request::get(url)).await?).await
    }

    pub async fn download(&self, url: &str) -> Result<Blob, Fault> {
        let response = web_sys::Response::from(self.ask(|| Request::get(url)).await?);
        Ok(response
            .blob()
            .map_err(Fault::unreachable)?
            .await
            .map_err(Fault::unreachable)?
            .unchecked_into())
    }

    pub async fn post(&self, url: &str) -> Result<(), Fault> {
        self.ask(|| Request::post(url)).await.map(drop)
    }

    pub async fn post_json(&self, url: &str, body: &impl Serialize) -> Result<(), Fault> {
        self.send(|| self.authorised(Request::post(url)).json(body)).await.map(drop)
    }

    async fn document<D: Document>(&self, name: &str) -> Result<D, Fault> {
        let url = self.url(name);
        D::parse(text_of(&self.ask(|| Request::get(&url)).await?).await?.as_bytes())
            .map_err(Fault::unreadable)
    }

    pub async fn access(&self) -> Result<Access, Fault> {
        let token = self.renew_token().await?;
        Ok(Access::new(
            token,
            self.document("user-profile").await?,
            self.document("service-config").await?,
        ))
    }
}
