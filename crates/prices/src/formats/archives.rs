//! zip, gzip and zstd.

use std::io::Cursor;

use sbetc_base::input::{Invalid, require};
use zip::ZipArchive;
use zip::result::ZipError;

use super::budget::{Budget, damaged};

const MAX_MEMBERS: usize = 20_000;
const EXTENSIONS: &str =
    "csv tsv txt dat prn json jsonl ndjson parquet pq feather arrow arrows ipc xlsx xlsm xls zip gz zst";
const NOT_PRICES: &str = "readme license licence";

pub enum Archive<'a> {
    Zip(Zip<'a>),
    Gzip(&'a [u8]),
    Zstd(&'a [u8]),
}

pub type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub struct Member {
    pub name: String,
    index: usize,
}

/// Whether to read this file of an archive or a folder, given its path inside.
pub fn is_price_file_name(path: &str) -> bool {
    let path = path.to_lowercase();
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_among = |words: &str, word| words.split_ascii_whitespace().any(|known| known == word);
    let is_hidden = |part: &str| (part.starts_with('.') && part != ".") || part.starts_with("~$") || part == "__macosx";
    !path.split(['/', '\\']).any(is_hidden)
        && name
            .rsplit_once('.')
            .is_some_and(|(stem, extension)| is_among(EXTENSIONS, extension) && !is_among(NOT_PRICES, stem))
}

pub fn open_zip(bytes: &[u8]) -> Result<Zip<'_>, Invalid> {
    let zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    require!(zip.len() <= MAX_MEMBERS, "it holds over {MAX_MEMBERS} files");
    Ok(zip)
}

pub fn unreadable_member(cause: ZipError) -> Invalid {
    match cause {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) | ZipError::InvalidPassword => {
            Invalid::new("it has a password, or is packed with another method than deflate: unpack it")
        }
        _ => damaged(cause),
    }
}

impl<'a> Archive<'a> {
    /// `None` if the bytes are no archive. A workbook is a zip, but not one of files to read.
    pub fn open(bytes: &'a [u8]) -> Result<Option<Self>, Invalid> {
        Ok(match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip(bytes)),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd(bytes)),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                let zip = open_zip(bytes)?;
                let has = |name| zip.index_for_name(name).is_some();
                require!(
                    !has("xl/workbook.bin") && !has("content.xml"),
                    "it is an xlsb or ods workbook: save it as xlsx or CSV"
                );
                (!has("[Content_Types].xml")).then_some(Self::Zip(zip))
            }
            _ => None,
        })
    }

    /// In order of name, which for dated files is that of time.
    pub fn members(&mut self, name: &str) -> Result<Vec<Member>, Invalid> {
        let Self::Zip(zip) = self else { return Ok(vec![Member { name: name.into(), index: 0 }]) };
        let mut members = Vec::new();
        for index in 0..zip.len() {
            let member = zip.by_index_raw(index).map_err(damaged)?;
            if member.is_file() {
                members.push((String::from_utf8_lossy(member.name_raw()).into_owned(), index));
            }
        }
        // pandas names an archive's only file with no extension.
        if members.len() > 1 {
            members.retain(|(path, _)| is_price_file_name(path));
        }
        require!(!members.is_empty(), "it holds no file that ends in one of: {EXTENSIONS}");
        members.sort();
        Ok(members.into_iter().map(|(path, index)| Member { name: format!("{name}/{path}"), index }).collect())
    }

    pub fn unpack(&mut self, member: &Member, budget: &Budget) -> Result<Vec<u8>, Invalid> {
        budget.unpack(|read| match self {
            Self::Gzip(bytes) => read(&mut flate2::bufread::MultiGzDecoder::new(*bytes)),
            Self::Zstd(bytes) => read(&mut zstd::Decoder::with_buffer(*bytes).map_err(damaged)?),
            Self::Zip(zip) => {
                let mut file = zip.by_index(member.index).map_err(unreadable_member)?;
                budget.check_declared(file.size())?;
                read(&mut file)
            }
        })
    }
}
