//! Runs [`muster_fuzz::roster`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    muster_fuzz::roster(data);
});
