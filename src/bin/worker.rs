//! The console's worker.

fn main() {
    muster_console::worker::start();
}
