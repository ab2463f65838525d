//! Where the map's tiles come from: a URL, or an MBTiles file that the gateway serves.

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use muster_core::api::Tiles;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use crate::origin::Origin;

const USUAL_MAX_ZOOM: u8 = 19;

pub enum Source {
    Remote(Origin),
    /// The database, and the media type of its tiles.
    File(Mutex<Connection>, &'static str),
}

pub struct TileSet {
    pub about: Tiles,
    pub source: Source,
}

impl TileSet {
    /// `place` is a URL template or the path of a file.
    pub fn open(place: &str, credit: Option<String>) -> Result<Self> {
        let Some((scheme, rest)) = place.split_once("://") else {
            return Self::from_file(place, credit)
                .with_context(|| format!("cannot use {place} as MBTiles"));
        };
        ensure!(
            ["{z}", "{x}", "{y}"].iter().all(|part| place.contains(part)),
            "the tiles' URL needs {{z}}, {{x}} and {{y}}"
        );
        let origin = format!("{scheme}://{}", rest.split(['/', '?']).next().unwrap_or_default())
            .parse()
            .context("the tiles' URL")?;
        Ok(Self {
            about: Tiles::new(place.to_owned(), credit.unwrap_or_default(), USUAL_MAX_ZOOM),
            source: Source::Remote(origin),
        })
    }

    fn from_file(path: &str, credit: Option<String>) -> Result<Self> {
        let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        let metadata = |name: &str| {
            database
                .query_row("SELECT value FROM metadata WHERE name = ?", [name], |row| {
                    row.get::<_, String>(0)
                })
                .optional()
        };
        let media_type = match metadata("format")?
            .unwrap_or_default()
            .to_lowercase()
            .trim_start_matches("image/")
        {
            "png" | "" => "image/png",
            "jpg" | "jpeg" => "image/jpeg",
            "webp" => "image/webp",
            other => anyhow::bail!(
                "its format is {other}, and only PNG, JPEG and WebP tiles can be shown"
            ),
        };
        let max_zoom: Option<u8> =
            database.query_row("SELECT max(zoom_level) FROM tiles", [], |row| row.get(0))?;
        let credit = credit.or(metadata("attribution")?).unwrap_or_default();
        let about =
            Tiles::new("tiles/{z}/{x}/{y}".into(), credit, max_zoom.context("it holds no tiles")?);
        Ok(Self { about, source: Source::File(Mutex::new(database), media_type) })
    }

    /// A tile and its media type, if the file has it. MBTiles counts its rows from the south.
    pub fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<(&'static str, Vec<u8>)>> {
        let (Source::File(database, media_type), 0..=30) = (&self.source, zoom) else {
            return Ok(None);
        };
        let place = [zoom.into(), x.into(), (1_i64 << zoom) - 1 - i64::from(y)];
        let select =
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
        let tile = database
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .query_row(select, place, |row| row.get(0))
            .optional()?;
        Ok(tile.map(|tile| (*media_type, tile)))
    }
}
