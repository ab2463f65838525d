//! Runs [`muster_fuzz::sip`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    muster_fuzz::sip(data);
});
