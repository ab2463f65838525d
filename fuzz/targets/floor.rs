//! Runs [`muster_fuzz::floor`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    muster_fuzz::floor(data);
});
