//! Identity-based signatures on P-256 (RFC 6507). Points are in the uncompressed form.

use p256::elliptic_curve::ops::Reduce;
use p256::elliptic_curve::point::AffineCoordinates;
use p256::elliptic_curve::sec1::ToSec1Point;
use p256::{FieldBytes, ProjectivePoint, PublicKey, Scalar};
use zeroize::Zeroizing;

use crate::{Error, Secret, sha256};

/// r, s and the signer's PVT.
pub const SIGNATURE_BYTES: usize = 129;
const G: ProjectivePoint = ProjectivePoint::GENERATOR;

fn scalar(bytes: &[u8; 32]) -> Zeroizing<Scalar> {
    Zeroizing::new(Scalar::reduce(&FieldBytes::from(*bytes)))
}

fn encode(point: ProjectivePoint) -> Vec<u8> {
    point.to_affine().to_sec1_point(false).as_bytes().to_vec()
}

fn decode(bytes: &[u8]) -> Result<ProjectivePoint, Error> {
    PublicKey::from_sec1_bytes(bytes)
        .map(|key| key.to_projective())
        .map_err(|_| Error::Malformed("a point of P-256"))
}

fn x_of(point: ProjectivePoint) -> [u8; 32] {
    point.to_affine().x().into()
}

/// Someone who signs, as anyone can know them.
pub struct Signer<'a> {
    /// The key service's KPAK.
    pub kpak: &'a [u8],
    /// Their identifier.
    pub id: &'a [u8],
}

/// The KPAK of a KSAK.
pub fn public_key(ksak: &[u8; 32]) -> Vec<u8> {
    encode(G * *scalar(ksak))
}

impl Signer<'_> {
    fn hs(&self, pvt: &[u8]) -> [u8; 32] {
        sha256(&[&encode(G), self.kpak, self.id, pvt])
    }

    /// Y of 5.2.2, which is \[SSK\]G.
    fn public_point(&self, pvt: &[u8]) -> Result<ProjectivePoint, Error> {
        Ok(decode(pvt)? * *scalar(&self.hs(pvt)) + decode(self.kpak)?)
    }

    /// 5.1.1: the SSK and the PVT, from a random `v`.
    pub fn issue(&self, ksak: &[u8; 32], v: &[u8; 32]) -> (Secret, Vec<u8>) {
        let pvt = encode(G * *scalar(v));
        let ssk = Zeroizing::new(*scalar(ksak) + *scalar(&self.hs(&pvt)) * *scalar(v));
        (ssk.to_bytes().to_vec().into(), pvt)
    }

    /// 5.1.2
    pub fn validate(&self, ssk: &Secret, pvt: &[u8]) -> Result<(), Error> {
        let is_right = G * *scalar(ssk.array("the SSK")?) == self.public_point(pvt)?;
        is_right.then_some(()).ok_or(Error::Forged("the signing key"))
    }

    /// 5.2.1. `j` must be random and secret, and never be used again.
    pub fn sign(
        &self,
        ssk: &Secret,
        pvt: &[u8],
        message: &[u8],
        j: &[u8; 32],
    ) -> Result<Vec<u8>, Error> {
        let r = x_of(G * *scalar(j));
        let he = sha256(&[&self.hs(pvt), &r, message]);
        let divisor = Zeroizing::new(*scalar(&he) + *scalar(&r) * *scalar(ssk.array("the SSK")?));
        let s = divisor.invert().into_option().ok_or(Error::Malformed("the SSK"))? * *scalar(j);
        Ok([&r[..], &s.to_bytes(), pvt].concat())
    }

    /// 5.2.2
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        let check = || {
            let (r, rest) = signature
                .split_first_chunk::<32>()
                .filter(|_| signature.len() == SIGNATURE_BYTES)?;
            let (s, pvt) = rest.split_first_chunk::<32>()?;
            let he = sha256(&[&self.hs(pvt), r, message]);
            let j = (G * *scalar(&he) + self.public_point(pvt).ok()? * *scalar(r)) * *scalar(s);
            // The point at infinity would give an x of 0.
            (x_of(j) == *r && *r != [0; 32]).then_some(())
        };
        check().ok_or(Error::Forged("the signature"))
    }
}
