//! Identity-based key encapsulation (RFC 6508), with parameter set 1.

mod curve;
mod pairing;

use crypto_bigint::{CtEq, U1024};
use zeroize::Zeroizing;

use self::curve::{BASE, FIELD_BYTES, Point, Scalar};
use crate::{Error, Secret, sha256};

/// The shared secret value.
pub type Ssv = [u8; 16];

/// The first part of HashToIntegerRange (5.1), before the reduction.
fn expand(input: &[&[u8]], blocks: usize) -> Zeroizing<Vec<u8>> {
    let digest = Zeroizing::new(sha256(input));
    let chain = std::iter::successors(Some([0; 32]), |link| Some(sha256(&[link]))).skip(1);
    Zeroizing::new(chain.take(blocks).flat_map(|link| sha256(&[&link, &*digest])).collect())
}

/// A big-endian number of at most 128 bytes, modulo q.
fn scalar(bytes: &[u8]) -> Zeroizing<Scalar> {
    let (mut padded, bytes) =
        (Zeroizing::new([0; FIELD_BYTES]), &bytes[bytes.len().saturating_sub(FIELD_BYTES)..]);
    padded[FIELD_BYTES - bytes.len()..].copy_from_slice(bytes);
    Zeroizing::new(Scalar::new(&U1024::from_be_slice(&*padded)))
}

fn masked(value: &Ssv, shared: U1024) -> Ssv {
    let mask = expand(&[&shared.to_be_bytes()], 1);
    std::array::from_fn(|index| value[index] ^ mask[16 + index])
}

/// Z, of the key service's master secret (6.1.1).
pub fn public_key(master: &[u8]) -> Vec<u8> {
    BASE.multiply(master).encode()
}

/// Someone who receives keys, as anyone can know them.
pub struct Receiver<'a> {
    /// The key service's Z.
    pub z: &'a [u8],
    /// Their identifier.
    pub id: &'a [u8],
}

impl Receiver<'_> {
    /// 6.1.1: the RSK.
    pub fn issue(&self, master: &[u8]) -> Secret {
        let inverse = Zeroizing::new(
            (*scalar(self.id) + *scalar(master)).invert().unwrap_or(Scalar::ZERO).retrieve(),
        );
        BASE.multiply(&inverse.to_be_bytes()).encode().into()
    }

    /// r and R, which follow from the SSV.
    fn commitment(&self, ssv: &Ssv) -> Result<(Zeroizing<U1024>, Vec<u8>), Error> {
        let r = Zeroizing::new(scalar(&expand(&[ssv, self.id], 4)).retrieve());
        let point = BASE.multiply(self.id).add(&Point::decode(self.z)?).multiply(&r.to_be_bytes());
        Ok((r, point.encode()))
    }

    /// 6.2.1: R and H.
    pub fn encapsulate(&self, ssv: &Ssv) -> Result<Vec<u8>, Error> {
        let (r, point) = self.commitment(ssv)?;
        Ok([&point[..], &masked(ssv, pairing::power_of_g(&r))].concat())
    }

    /// 6.2.2
    pub fn decapsulate(&self, rsk: &Secret, data: &[u8]) -> Result<Zeroizing<Ssv>, Error> {
        let (point, hint) = data.split_last_chunk().ok_or(Error::Malformed("the SAKKE payload"))?;
        let ssv = Zeroizing::new(masked(
            hint,
            pairing::pair(&Point::decode(point)?, &Point::decode(rsk)?),
        ));
        let is_right = self.commitment(&ssv)?.1[..].ct_eq(point).to_bool();
        is_right.then_some(ssv).ok_or(Error::Forged("the SAKKE payload"))
    }
}
