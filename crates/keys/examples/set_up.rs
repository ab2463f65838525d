//! Times the two halves of a private call's key set-up, and prints a provision for the browser to do the same.

use std::error::Error;
use std::time::{Instant, UNIX_EPOCH};

use muster_keys::{Job, KeyService, Keyring, Purpose};
use muster_sip::Entropy;

const USER: &str = "sip:a@bench.example";

fn main() -> Result<(), Box<dyn Error>> {
    let (now, entropy) = (UNIX_EPOCH.elapsed()?.as_secs(), &mut Entropy::new([1; 32]));
    let provision = KeyService::new([2; 32], "bench.example", "sip:g@bench.example")
        .provide(USER, now, entropy)?;
    let keyring = Keyring::new(provision.clone())?;
    let (mut seal, mut open) = (Vec::new(), Vec::new());
    for _ in 0..40 {
        let start = Instant::now();
        let message = keyring
            .work(&Job::Seal(Purpose::PrivateCall, USER.into()), now, entropy)?
            .message
            .ok_or("no message")?;
        seal.push(start.elapsed().as_secs_f64() * 1000.0);
        let start = Instant::now();
        keyring.work(&Job::Open(Purpose::PrivateCall, USER.into(), message), now, entropy)?;
        open.push(start.elapsed().as_secs_f64() * 1000.0);
    }
    println!(
        "{}",
        serde_json::json!({ "user": USER, "provision": provision, "seal": seal, "open": open })
    );
    Ok(())
}
