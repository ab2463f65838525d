//! What both `cargo xtask` and the gateway's build script need: the tools, and the console's build.

pub mod shell;
pub mod system;
pub mod wasm;

/// Names a folder that holds a built console, for the gateway to embed.
pub const CONSOLE_DIST: &str = "MUSTER_CONSOLE_DIST";
