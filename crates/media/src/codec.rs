//! AMR-WB (TS 26.171), one 20 ms frame at a time.

use codec_core::codecs::amr::wb::enc::encoder::{Rate, WbEncoder};
use codec_core::codecs::amr::{
    AmrCodec, AmrFrameType, AmrMode, AmrPayloadFrame, AmrVariant, storage,
};
use codec_core::types::{CodecConfig, CodedFrame, FrameKind, VariableRateCodec};

use crate::{FRAME_SAMPLES, MediaError};

/// 12.65 kbit/s, the lowest mode of full wideband quality.
const MODE: u8 = 2;
const FULL_SCALE: f32 = 32_768.0;

/// One coded frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame(pub(crate) AmrPayloadFrame);

impl Frame {
    /// Reads a file in the storage format of RFC 4867 5.
    pub fn read_file(bytes: &[u8]) -> Result<Vec<Self>, MediaError> {
        match storage::read(bytes).map_err(MediaError::new)? {
            (AmrVariant::WideBand, frames) => Ok(frames.into_iter().map(Self).collect()),
            _ => Err(MediaError::new("the file is not AMR-WB")),
        }
    }

    /// Writes a file in the storage format of RFC 4867 5.
    pub fn write_file(frames: &[Self]) -> Result<Vec<u8>, MediaError> {
        let frames: Vec<_> = frames.iter().map(|frame| frame.0.clone()).collect();
        storage::write(AmrVariant::WideBand, &frames).map_err(MediaError::new)
    }

    /// Whether its sender may now send nothing for a while, having only noise to send.
    pub(crate) fn starts_silence(&self) -> bool {
        matches!(self.0.frame_type, AmrFrameType::Sid(_) | AmrFrameType::NoData)
    }

    /// Stands for the frames that are not sent during such a silence.
    pub(crate) const SILENCE: Self = Self(AmrPayloadFrame::no_data());
    /// Stands for a frame that did not arrive. Decoding it conceals the loss.
    pub(crate) const LOST: Self = Self(AmrPayloadFrame::speech_lost());
}

/// Encodes one stream.
#[derive(Default)]
pub struct Encoder(Box<WbEncoder>);

impl Encoder {
    /// The frame for these samples.
    pub fn encode(&mut self, samples: &[f32; FRAME_SAMPLES]) -> Frame {
        let pcm = samples.map(|sample| (sample * FULL_SCALE) as i16);
        let (Some(rate), Ok(mode)) =
            (Rate::from_index(MODE), AmrMode::new(AmrVariant::WideBand, MODE))
        else {
            return Frame::LOST;
        };
        let data = self.0.encode_frame(&pcm, rate);
        Frame(AmrPayloadFrame { frame_type: AmrFrameType::Speech(mode), quality_ok: true, data })
    }
}

/// Decodes one stream, in any mode.
pub struct Decoder {
    codec: Option<AmrCodec>,
    /// Concealment goes on in the mode of the last speech.
    mode: u8,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { codec: AmrCodec::new(&CodecConfig::amr_wb()).ok(), mode: MODE }
    }
}

impl Decoder {
    /// The samples of this frame; silence if it cannot be decoded.
    pub fn decode(&mut self, frame: &Frame) -> [f32; FRAME_SAMPLES] {
        let kind = match frame.0.frame_type {
            AmrFrameType::Speech(mode) => {
                self.mode = mode.index();
                FrameKind::Speech
            }
            AmrFrameType::Sid(_) => FrameKind::ComfortNoise,
            AmrFrameType::NoData => FrameKind::NoData,
            AmrFrameType::SpeechLost => FrameKind::Lost,
        };
        let coded = CodedFrame {
            kind,
            mode: self.mode,
            quality_ok: frame.0.quality_ok,
            data: frame.0.data.clone(),
        };
        let pcm = self
            .codec
            .as_mut()
            .and_then(|codec| codec.decode_frame(&coded).ok())
            .unwrap_or_default();
        std::array::from_fn(|at| pcm.get(at).map_or(0.0, |sample| f32::from(*sample) / FULL_SCALE))
    }
}
