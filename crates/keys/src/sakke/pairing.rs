//! The Tate-Lichtenbaum pairing, and the group PF_p that its values are in (RFC 6508 2.1 and 3.2).

use crypto_bigint::{CtSelect, U1024};

use super::curve::{Field, Point, Scalar, times, triple};

/// g, the pairing of the base point with itself.
const G: Field = Field::new(&U1024::from_be_hex(
    "66fc2a432b6ea392148f15867d623068c6a87bd1fb94c41e27fabe658e015a87\
    371e94744c96feda449ae9563f8bc446cbfda85d5d00ef577072da8f541721be\
    ee0faed1828eab90b99dfb0138c7843355df0460b4a9fd74b4f1a32bcafa1ffa\
    d682c033a7942bcce3720f20b9b7b0403c8cae87b7a0042acde0fab36461ea46",
));

/// a + ib, up to a factor in the field. So no denominator need ever be divided out.
#[derive(Clone, Copy)]
struct Element(Field, Field);

impl Element {
    const ONE: Self = Self(Field::ONE, Field::ZERO);

    fn square(self) -> Self {
        Self(times(&(self.0 + self.1), &(self.0 - self.1)), times(&self.0, &self.1).double())
    }

    fn times(self, other: Self) -> Self {
        let (real, imaginary) = (times(&self.0, &other.0), times(&self.1, &other.1));
        Self(real - imaginary, times(&(self.0 + self.1), &(other.0 + other.1)) - real - imaginary)
    }

    /// b / a, which stands for it in the field.
    fn representative(self) -> U1024 {
        times(&self.1, &self.0.invert().unwrap_or(Field::ZERO)).retrieve()
    }
}

/// g to a secret power.
pub fn power_of_g(exponent: &U1024) -> U1024 {
    let step = |power: Element, index| {
        let (Element(a, b), bit) = (power.square(), exponent.bit(index));
        Element(a.ct_select(&(a - times(&b, &G)), bit), b.ct_select(&(b + times(&a, &G)), bit))
    };
    (0..U1024::BITS).rev().fold(Element::ONE, step).representative()
}

/// The tangent at `c`, evaluated at the image of `q`.
fn tangent(c: &Point, q: &Point) -> Element {
    let (slope, yz) = (triple(times(&(c.x + c.z), &(c.x - c.z))), times(&c.y, &c.z).double());
    Element(
        times(&slope, &(times(&q.x, &c.z) + c.x)) - times(&yz, &c.y),
        times(&times(&yz, &c.z), &q.y),
    )
}

/// The line through `c` and `r`, likewise.
fn chord(c: &Point, r: &Point, q: &Point) -> Element {
    let (rise, run) = (c.y - times(&r.y, &c.z), c.x - times(&r.x, &c.z));
    Element(times(&rise, &(q.x + r.x)) - times(&run, &r.y), times(&run, &q.y))
}

/// Both points must have z = 1. Its only branches are on the bits of the group's order.
pub fn pair(r: &Point, q: &Point) -> U1024 {
    let steps = Scalar::MODULUS.as_ref().wrapping_sub(&U1024::ONE);
    let (mut value, mut c) = (Element::ONE, *r);
    for index in (0..steps.bit_width() - 1).rev() {
        (value, c) = (value.square().times(tangent(&c, q)), c.add(&c));
        if steps.bit_vartime(index) {
            (value, c) = (value.times(chord(&c, r, q)), c.add(r));
        }
    }
    // The cofactor is 4.
    value.square().square().representative()
}
