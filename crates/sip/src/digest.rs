//! Digest authentication (RFC 3261 22.4, RFC 7616, RFC 8760).

use std::fmt;

use md5::Md5;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::entropy::hex;
use crate::params::quote;
use crate::{Entropy, Params, Request, Response, Status};

/// A hash algorithm, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Algorithm {
    /// For old peers.
    Md5,
    /// SHA-256.
    Sha256,
}

impl Algorithm {
    fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha256 => "SHA-256",
        }
    }

    fn of(params: &Params) -> Option<Self> {
        let name = params.get("algorithm").unwrap_or("MD5");
        [Self::Md5, Self::Sha256].into_iter().find(|known| known.name().eq_ignore_ascii_case(name))
    }

    fn hash(self, pieces: &[&str]) -> String {
        let text = pieces.join(":");
        match self {
            Self::Md5 => hex(&Md5::digest(text)),
            Self::Sha256 => hex(&Sha256::digest(text)),
        }
    }
}

/// What stands in for a password: its H(A1) under each algorithm.
#[derive(Clone)]
pub struct Secret {
    md5: String,
    sha256: String,
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl Secret {
    /// Hashes a password.
    pub fn new(user: &str, realm: &str, password: &str) -> Self {
        let a1 = [user, realm, password];
        Self { md5: Algorithm::Md5.hash(&a1), sha256: Algorithm::Sha256.hash(&a1) }
    }

    /// The two hashes, to be stored. Whoever has them can answer a digest challenge.
    pub fn to_hashes(&self) -> [&str; 2] {
        [&self.md5, &self.sha256]
    }

    /// What [`Secret::to_hashes`] gave.
    pub fn from_hashes([md5, sha256]: [String; 2]) -> Self {
        Self { md5, sha256 }
    }

    /// Compares in constant time.
    pub fn matches(&self, other: &Self) -> bool {
        self.sha256.as_bytes().ct_eq(other.sha256.as_bytes()).into()
    }

    /// `protection` is the nonce count and the client nonce, when `qop=auth` is in use.
    fn prove(
        &self,
        algorithm: Algorithm,
        nonce: &str,
        a2: [&str; 2],
        protection: Option<[&str; 2]>,
    ) -> String {
        let ha1 = match algorithm {
            Algorithm::Md5 => &self.md5,
            Algorithm::Sha256 => &self.sha256,
        };
        let ha2 = algorithm.hash(&a2);
        match protection {
            Some([count, cnonce]) => algorithm.hash(&[ha1, nonce, count, cnonce, "auth", &ha2]),
            None => algorithm.hash(&[ha1, nonce, &ha2]),
        }
    }
}

fn digest_params(value: &str) -> Option<Params> {
    let (scheme, rest) = value.split_once([' ', '\t'])?;
    scheme.eq_ignore_ascii_case("Digest").then(|| Params::parse(rest, b','))
}

/// A WWW-Authenticate or Proxy-Authenticate value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Challenge {
    realm: String,
    nonce: String,
    algorithm: Algorithm,
    stale: bool,
    qop_auth: bool,
    opaque: Option<String>,
    by_proxy: bool,
}

impl Challenge {
    /// A challenge with `qop=auth`. `stale` says that only the nonce was wrong.
    pub fn new(realm: &str, nonce: &str, algorithm: Algorithm, stale: bool) -> Self {
        let (realm, nonce) = (realm.to_owned(), nonce.to_owned());
        Self { realm, nonce, algorithm, stale, qop_auth: true, opaque: None, by_proxy: false }
    }

    /// The strongest challenge of a 401 or 407 that we can answer.
    pub fn strongest(response: &Response) -> Option<Self> {
        let by_proxy = response.status == Status::PROXY_AUTHENTICATION_REQUIRED;
        let name = if by_proxy { "Proxy-Authenticate" } else { "WWW-Authenticate" };
        let read = |params: Params| {
            let qop = params.get("qop");
            let qop_auth =
                qop.is_some_and(|qop| qop.split(',').any(|option| option.trim() == "auth"));
            (qop_auth || qop.is_none()).then_some(Self {
                realm: params.get("realm")?.to_owned(),
                nonce: params.get("nonce")?.to_owned(),
                algorithm: Algorithm::of(&params)?,
                stale: params.get("stale").is_some_and(|stale| stale.eq_ignore_ascii_case("true")),
                qop_auth,
                opaque: params.get("opaque").map(str::to_owned),
                by_proxy,
            })
        };
        response
            .headers
            .all(name)
            .filter_map(digest_params)
            .filter_map(read)
            .max_by_key(|c| c.algorithm)
    }

    /// Whether the password was right and only the nonce too old.
    pub fn is_stale(&self) -> bool {
        self.stale
    }

    /// `request` again, as a new transaction that answers this challenge.
    pub fn answer(
        &self,
        request: &Request,
        user: &str,
        password: &str,
        entropy: &mut Entropy,
    ) -> Request {
        const COUNT: &str = "00000001";
        let (uri, cnonce) = (request.uri.to_string(), entropy.tag());
        let proof = Secret::new(user, &self.realm, password).prove(
            self.algorithm,
            &self.nonce,
            [request.method.as_str(), &uri],
            self.qop_auth.then_some([COUNT, &cnonce]),
        );
        let [user, realm, nonce, uri] = [user, &self.realm, &self.nonce, &uri].map(quote);
        let mut value = format!(
            "Digest username={user}, realm={realm}, nonce={nonce}, uri={uri}, response=\"{proof}\", algorithm={}",
            self.algorithm.name()
        );
        if self.qop_auth {
            value += &format!(", qop=auth, nc={COUNT}, cnonce=\"{cnonce}\"");
        }
        if let Some(opaque) = &self.opaque {
            value += &format!(", opaque={}", quote(opaque));
        }
        let mut retry = request.successor();
        retry
            .headers
            .set(if self.by_proxy { "Proxy-Authorization" } else { "Authorization" }, value);
        retry
    }
}

impl fmt::Display for Challenge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (realm, nonce, algorithm) =
            (quote(&self.realm), quote(&self.nonce), self.algorithm.name());
        let stale = if self.stale { ", stale=true" } else { "" };
        write!(f, "Digest realm={realm}, nonce={nonce}, algorithm={algorithm}, qop=\"auth\"{stale}")
    }
}

/// An Authorization value.
#[derive(Clone, Debug)]
pub struct Credentials(Params);

impl Credentials {
    /// The credentials that `request` offers for `realm`.
    pub fn offered(request: &Request, realm: &str) -> Option<Self> {
        let mut offers = request.headers.all("Authorization").filter_map(digest_params);
        offers.find(|params| params.get("realm") == Some(realm)).map(Self)
    }

    /// The user name claimed.
    pub fn user(&self) -> &str {
        self.field("username")
    }

    /// The nonce answered. The caller checks that it issued it.
    pub fn nonce(&self) -> &str {
        self.field("nonce")
    }

    fn field(&self, name: &str) -> &str {
        self.0.get(name).unwrap_or_default()
    }

    /// Whether the response proves knowledge of `secret` for a request of this method.
    pub fn prove(&self, secret: &Secret, method: &str) -> bool {
        let Some(algorithm) = Algorithm::of(&self.0) else { return false };
        let protection = self.0.get("qop").map(|_| [self.field("nc"), self.field("cnonce")]);
        let expected =
            secret.prove(algorithm, self.nonce(), [method, self.field("uri")], protection);
        expected.as_bytes().ct_eq(self.field("response").to_ascii_lowercase().as_bytes()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Method, Uri};

    #[test]
    fn gives_the_responses_of_rfc_7616_section_3_9_1() {
        let secret = Secret::new("Mufasa", "http-auth@example.org", "Circle of Life");
        let prove = |algorithm| {
            secret.prove(
                algorithm,
                "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
                ["GET", "/dir/index.html"],
                Some(["00000001", "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"]),
            )
        };
        assert_eq!(prove(Algorithm::Md5), "8ca523f5e9506fed4657c9700eebdbec");
        assert_eq!(
            prove(Algorithm::Sha256),
            "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"
        );
    }

    #[test]
    fn answers_the_strongest_challenge_it_supports() {
        let entropy = &mut Entropy::new([1; 32]);
        let me = Uri::sip("a", "h");
        let request = Request::new(Method::Register, Uri::sip("", "h"), me.clone(), me, entropy);
        let response = request
            .reply(Status::UNAUTHORIZED)
            .with("WWW-Authenticate", r#"Digest realm="h", nonce="1", algorithm=SHA-512-256"#)
            .with(
                "WWW-Authenticate",
                r#"Digest realm="h", nonce="2", algorithm=sha-256, qop="auth-int,auth""#,
            )
            .with("WWW-Authenticate", r#"Digest realm="h", nonce="3""#);
        let retry = Challenge::strongest(&response).unwrap().answer(&request, "a", "pw", entropy);
        let credentials = Credentials::offered(&retry, "h").unwrap();
        assert_eq!((credentials.nonce(), retry.sequence()), ("2", 2));
        assert!(credentials.prove(&Secret::new("a", "h", "pw"), "REGISTER"));
        assert!(!credentials.prove(&Secret::new("a", "h", "other"), "REGISTER"));
    }
}
