//! The worked examples of RFC 6507, 6508 and 7714. The console's tests run this file in the browser too.

use muster_keys::eccsi::{self, Signer};
use muster_keys::sakke::{self, Receiver};
use muster_keys::srtp::Cipher;
#[cfg(target_family = "wasm")]
use wasm_bindgen_test::wasm_bindgen_test as test;

#[cfg(target_family = "wasm")]
wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);

const ID: &[u8] = b"2011-02\0tel:+447700900123\0";

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap()
}

fn number(small: u32) -> [u8; 32] {
    [&[0; 28][..], &small.to_be_bytes()].concat().try_into().unwrap()
}

#[test]
fn rfc_6507_appendix_a() {
    let signer = Signer { kpak: &eccsi::public_key(&number(0x12345)), id: ID };
    let (ssk, pvt) = signer.issue(&number(0x12345), &number(0x23456));
    assert_eq!(*ssk, bytes("23f374ae1f4033f3e9dbddaaef20f4cf0b86bbd5a138a5ae9e7e006b34489a0d"));
    signer.validate(&ssk, &pvt).unwrap();

    let signature = signer.sign(&ssk, &pvt, b"message\0", &number(0x34567)).unwrap();
    let expected = "269d4c8fdeb66a74e4ef8c0d5dcc597ddfe6029c2affc4936008cd2cc1045d81\
        e09b528d0ef8d6df1aa3ecbf80110cfcec9fc68252cebb679f4134846940ccfd\
        04758a142779be89e829e71984cb40ef758cc4ad775fc5b9a3e1c8ed52f6fa36\
        d9a79d247692f4eda3a6bdab77d6aa6474a464ae4934663c5265ba7018ba091f\
        79";
    assert_eq!(signature, bytes(expected));
    signer.verify(b"message\0", &signature).unwrap();
    assert!(signer.verify(b"massage\0", &signature).is_err());
    assert!(signer.verify(b"message\0", &[&[0; 64][..], &pvt].concat()).is_err());
}

#[test]
fn rfc_6508_appendix_a() {
    let master = bytes("aff429d35f84b110d094803b3595a6e2998bc99f");
    let receiver = Receiver { z: &sakke::public_key(&master), id: ID };
    let (rsk, ssv) =
        (receiver.issue(&master), bytes("123456789abcdef0123456789abcdef0").try_into().unwrap());
    assert!(rsk.starts_with(&bytes("0493af67e5007ba6e6a80da793da300fa4")));
    assert!(rsk.ends_with(&bytes("9ac15fee996b744c332151235decb0f5")));

    let mut data = receiver.encapsulate(&ssv).unwrap();
    let expected = "0444e8ad44ab8592a6a5a3ddca5cf896c718043606a01d650def37a01f37c228\
        c332fc317354e2c274d4daf8ad001054c76ce57971c6f4486d5723043261c506\
        ebf5be438f53de04f067c776e0dd3b71a6290133283725a532f21af145126dc1\
        d777ecc27be50835bd28098b8a73d9f801d893793a41ff5c49b87e79f2be4d56\
        ce557e134ad85bb1d4b9ce4f8be4b08a12babf55b1d6f1d7a638019ea28e15ab\
        1c9f76375fdd1210d4f4351b9a009486b7f3ed46c965ded2d80dade4f38c6721\
        d52c3ad103a10ebd2959248b4ef006836bf097448e6107c9edee9fb704823df1\
        99f832c905ae45f8a247a072d8ef729eabc5e27574b07739b34be74a532f747b\
        8689e0bc661aa1e91638e6acc84e496507";
    assert_eq!(data, bytes(expected));
    assert_eq!(*receiver.decapsulate(&rsk, &data).unwrap(), ssv);
    data[260] ^= 1;
    assert!(receiver.decapsulate(&rsk, &data).is_err());
}

#[test]
fn rfc_7714_sections_16_and_17() {
    let cipher = Cipher::new(&std::array::from_fn(|index| index as u8), *b"Quid pro quo");
    let rtp = [&bytes("8040f17b8041f8d35501a0b2")[..], b"Gallia est omnis divisa in partes tres"]
        .concat();
    let srtp = bytes(
        "8040f17b8041f8d35501a0b2f24de3a3fb34de6cacba861c9d7e4bcabe633bd5\
        0d294e6f42a5f47a51c7d19b36de3adf8833899d7f27beb16a9152cf765ee439\
        0cce",
    );
    assert_eq!((cipher.seal_rtp(&rtp, 0), cipher.open_rtp(&srtp, 0)), (Ok(srtp), Ok(rtp)));

    let rtcp = bytes(&format!(
        "81c8000d4d6172734e5450314e545032525450200000042a0000e9304c756e61{}",
        "deadbeef".repeat(5)
    ));
    let srtcp = bytes(
        "81c8000d4d61727363e94885dcdab67ca727d7662f6b7e997ff5c0f76c06f32d\
        c676a5f1730d6fda4ce09b4686303ded0bb9275bc84aa45896cf4d2fc5abf872\
        45d9eade800005d4",
    );
    assert_eq!(
        (cipher.seal_rtcp(&rtcp, 0x5d4), cipher.open_rtcp(&srtcp)),
        (Ok(srtcp), Ok((rtcp, 0x5d4)))
    );
}
