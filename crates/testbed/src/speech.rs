//! Frames of speech that can be told apart.

use muster_media::{Frame, Packet};

/// A frame with two marks.
pub fn frame(talker: u8, number: u8) -> Frame {
    let file = [&b"#!AMR-WB\n\x14"[..], &[talker, number], &[0; 30]].concat();
    Frame::read_file(&file).expect("a file of one frame").remove(0)
}

/// The marks of a packet's first [`frame`].
pub fn marks(packet: &Packet) -> (u8, u8) {
    let file = Frame::write_file(&packet.frames).expect("frames of speech");
    (file[10], file[11])
}
