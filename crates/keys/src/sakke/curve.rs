//! y² = x³ − 3x over the field of parameter set 1 (RFC 6509 appendix A).

use crypto_bigint::modular::ConstMontyForm;
use crypto_bigint::{Choice, CtEq, CtSelect, U1024, const_monty_params};

use crate::Error;

const_monty_params!(
    Prime,
    U1024,
    "997abb1f0a563fda65c61198dad0657a416c0ce19cb48261be9ae358b3e01a2e\
    f40aab27e2fc0f1b228730d531a59cb0e791b39ff7c88a19356d27f4a666a6d0\
    e26c6487326b4cd4512ac5cd65681ce1b6aff4a831852a82a7cf3c521c3c09aa\
    9f94d6af56971f1ffce3e82389857db080c5df10ac7ace87666d807afea85feb"
);
const_monty_params!(
    Order,
    U1024,
    "265eaec7c2958ff69971846636b4195e905b0338672d20986fa6b8d62cf8068b\
    bd02aac9f8bf03c6c8a1cc354c69672c39e46ce7fdf222864d5b49fd2999a9b4\
    389b1921cc9ad335144ab173595a07386dabfd2a0c614aa0a9f3cf14870f026a\
    a7e535abd5a5c7c7ff38fa08e2615f6c203177c42b1eb3a1d99b601ebfaa17fb"
);

pub type Field = ConstMontyForm<Prime, { U1024::LIMBS }>;
pub type Scalar = ConstMontyForm<Order, { U1024::LIMBS }>;

pub const FIELD_BYTES: usize = U1024::BYTES;

pub const BASE: Point = Point {
    x: Field::new(&U1024::from_be_hex(
        "53fc09ee332c29ad0a7990053ed9b52a2b1a2fd60aec69c698b2f204b6ff7cbf\
        b5edb6c0f6ce2308ab10db9030b09e1043d5f22cdb9dfa55718bd9e7406ce890\
        9760af765dd5bccb337c86548b72f2e1a702c3397a60de74a7c1514dba66910d\
        d5cfb4cc80728d87ee9163a5b63f73ec80ec46c4967e0979880dc8abeae63895",
    )),
    y: Field::new(&U1024::from_be_hex(
        "0a8249063f6009f1f9f1f0533634a135d3e82016029906963d778d821e141178\
        f5ea69f4654ec2b9e7f7f5e5f0de55f66b598ccf9a140b2e416cff0ca9e032b9\
        70dae117ad547c6ccad696b5b7652fe0ac6f1e80164aa989492d979fc5a4d5f2\
        13515ad7e9cb99a980bdad5ad5bb4636adb9b5706a67dcde75573fd71bef16d7",
    )),
    z: Field::ONE,
};

/// One copy of the multiplication, which is large once it is unrolled.
#[inline(never)]
pub fn times(a: &Field, b: &Field) -> Field {
    a.mul(b)
}

pub fn triple(a: Field) -> Field {
    a.double() + a
}

/// In homogeneous coordinates.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: Field,
    pub y: Field,
    pub z: Field,
}

impl Point {
    const INFINITY: Self = Self { x: Field::ZERO, y: Field::ONE, z: Field::ZERO };

    /// Reads 04, x and y. The result has z = 1.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let read =
            || {
                let (x, y) = bytes
                    .strip_prefix(&[4])
                    .filter(|rest| rest.len() == 2 * FIELD_BYTES)?
                    .split_at(FIELD_BYTES);
                let [x, y] = [x, y].map(U1024::from_be_slice);
                let is_reduced = x < *Field::MODULUS.as_ref() && y < *Field::MODULUS.as_ref();
                let [x, y] = [x, y].map(|number| Field::new(&number));
                (is_reduced && times(&y, &y) == times(&times(&x, &x), &x) - triple(x))
                    .then_some(Self { x, y, z: Field::ONE })
            };
        read().ok_or(Error::Malformed("a point of SAKKE's curve"))
    }

    /// The point at infinity gives (0, 0), which no honest party uses.
    pub fn encode(&self) -> Vec<u8> {
        let inverse = self.z.invert().unwrap_or(Field::ZERO);
        let [x, y] = [self.x, self.y]
            .map(|coordinate| times(&coordinate, &inverse).retrieve().to_be_bytes());
        [&[4][..], &x, &y].concat()
    }

    /// The complete addition law of Renes, Costello and Batina, for a = −3 and b = 0. Within the
    /// subgroup it has no special cases, and so no branches.
    pub fn add(&self, other: &Self) -> Self {
        let (xx, yy, zz) =
            (times(&self.x, &other.x), times(&self.y, &other.y), times(&self.z, &other.z));
        let xy = times(&(self.x + self.y), &(other.x + other.y)) - xx - yy;
        let xz = triple(times(&(self.x + self.z), &(other.x + other.z)) - xx - zz);
        let yz = times(&(self.y + self.z), &(other.y + other.z)) - yy - zz;
        let (plus, minus) = (yy + xz, yy - xz);
        let (sum, difference) = (triple(xx + triple(zz)), triple(xx - zz));
        Self {
            x: times(&xy, &plus) + times(&yz, &sum),
            y: times(&plus, &minus) - times(&difference, &sum),
            z: times(&yz, &minus) + times(&xy, &difference),
        }
    }

    fn select(&self, other: &Self, choice: Choice) -> Self {
        Self {
            x: self.x.ct_select(&other.x, choice),
            y: self.y.ct_select(&other.y, choice),
            z: self.z.ct_select(&other.z, choice),
        }
    }

    /// By a big-endian number, in a time that depends only on its length.
    pub fn multiply(&self, number: &[u8]) -> Self {
        let multiples: Vec<_> =
            std::iter::successors(Some(Self::INFINITY), |last| Some(last.add(self)))
                .take(16)
                .collect();
        number.iter().flat_map(|byte| [byte >> 4, byte & 15]).fold(Self::INFINITY, |sum, digit| {
            let chosen =
                multiples.iter().zip(0_u8..).fold(Self::INFINITY, |chosen, (multiple, index)| {
                    chosen.select(multiple, index.ct_eq(&digit))
                });
            (0..4).fold(sum, |sum, _| sum.add(&sum)).add(&chosen)
        })
    }
}
