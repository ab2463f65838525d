//! Runs [`muster_fuzz::server`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    muster_fuzz::server(data);
});
