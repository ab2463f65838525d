//! Runs [`muster_fuzz::mikey`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    muster_fuzz::mikey(data);
});
