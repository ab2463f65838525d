//! The console's page.

fn main() {
    muster_console::page::start();
}
