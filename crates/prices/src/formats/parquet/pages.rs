//! A column's pages, unpacked within the budget. The Parquet crate would allocate whatever a page claims to need.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use sbetc_base::input::Invalid;

use super::delta;
use crate::formats::budget::{Budget, damaged};

/// The most that a dictionary's entry takes once decoded.
const DICTIONARY_ENTRY_BYTES: usize = 32;
/// The most that one byte of LZ4 unpacks to.
const LZ4_GROWTH: usize = 255;

pub struct Pages {
    packed: SerializedPageReader<Bytes>,
    compression: Compression,
    rows: usize,
    has_levels: bool,
    budget: Budget,
}

impl Pages {
    pub fn new(file: &Arc<Bytes>, chunk: &ColumnChunkMetaData, rows: usize, budget: &Budget) -> Result<Self, Invalid> {
        let as_stored =
            chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build().map_err(damaged)?;
        Ok(Self {
            packed: SerializedPageReader::new(Arc::clone(file), &as_stored, rows, None).map_err(damaged)?,
            compression: chunk.compression(),
            rows,
            has_levels: chunk.column_descr().max_def_level() > 0,
            budget: budget.clone(),
        })
    }

    fn unpack_page(&self, page: &mut Page) -> Result<(), Invalid> {
        match page {
            Page::DictionaryPage { buf, num_values, .. } => {
                self.budget.check(*num_values as usize * DICTIONARY_ENTRY_BYTES)?;
                *buf = self.unpack(buf)?;
                let is_sound = *num_values as usize <= buf.len();
                is_sound.then_some(()).ok_or_else(|| damaged("a dictionary is shorter than it says"))
            }
            Page::DataPage { buf, encoding, .. } => {
                *buf = self.unpack(buf)?;
                let levels = buf
                    .first_chunk()
                    .filter(|_| self.has_levels)
                    .map_or(0, |length| 4 + u32::from_le_bytes(*length) as usize);
                self.check_values(*encoding, buf.get(levels..).unwrap_or_default())
            }
            Page::DataPageV2 { buf, encoding, def_levels_byte_len, rep_levels_byte_len, is_compressed, .. } => {
                let levels = (*def_levels_byte_len as usize + *rep_levels_byte_len as usize).min(buf.len());
                if *is_compressed && levels < buf.len() {
                    *buf = [&buf[..levels], &self.unpack(&buf.slice(levels..))?].concat().into();
                }
                self.check_values(*encoding, &buf[levels..])
            }
        }
    }

    /// Delta-coded texts are allocated by counts of their own, and repeat the start of the one before for nothing.
    fn check_values(&self, encoding: Encoding, values: &[u8]) -> Result<(), Invalid> {
        let lengths =
            |bytes| delta::total_length(bytes, self.rows).ok_or_else(|| damaged("a page's texts are unsound"));
        match encoding {
            _ if values.is_empty() => Ok(()),
            Encoding::DELTA_LENGTH_BYTE_ARRAY => lengths(values).map(drop),
            Encoding::DELTA_BYTE_ARRAY => {
                let (repeated_bytes, suffixes) = lengths(values)?;
                lengths(suffixes)?;
                self.budget.spend(repeated_bytes)
            }
            _ => Ok(()),
        }
    }

    fn unpack(&self, packed: &Bytes) -> Result<Bytes, Invalid> {
        let (budget, bytes) = (&self.budget, &packed[..]);
        let unpacked = match self.compression {
            Compression::UNCOMPRESSED => return budget.spend(bytes.len()).map(|()| packed.clone()),
            Compression::SNAPPY => {
                budget.spend(snap::raw::decompress_len(bytes).map_err(damaged)?)?;
                snap::raw::Decoder::new().decompress_vec(bytes).map_err(damaged)
            }
            Compression::GZIP(_) => budget.unpack(|read| read(&mut flate2::bufread::MultiGzDecoder::new(bytes))),
            Compression::ZSTD(_) => {
                budget.unpack(|read| read(&mut zstd::Decoder::with_buffer(bytes).map_err(damaged)?))
            }
            Compression::BROTLI(_) => {
                budget.unpack(|read| read(&mut brotli_decompressor::Decompressor::new(bytes, 4_096)))
            }
            Compression::LZ4_RAW => lz4_block(bytes, budget),
            // Writers disagree on whether this one has Hadoop's frames.
            Compression::LZ4 => match hadoop_blocks(bytes) {
                Some(blocks) => blocks
                    .iter()
                    .map(|block| lz4_block(block, budget))
                    .collect::<Result<Vec<_>, _>>()
                    .map(|blocks| blocks.concat()),
                None => lz4_block(bytes, budget),
            },
            Compression::LZO => Err(damaged("LZO is not read")),
        };
        unpacked.map(Bytes::from)
    }
}

/// A block does not say how large it is, so the room is doubled until it fits.
fn lz4_block(block: &[u8], budget: &Budget) -> Result<Vec<u8>, Invalid> {
    let mut room = 4 * block.len();
    loop {
        let mut unpacked = vec![0; room.min(budget.left())];
        match lz4_flex::block::decompress_into(block, &mut unpacked) {
            Ok(size) => {
                unpacked.truncate(size);
                unpacked.shrink_to_fit();
                return budget.spend(size).map(|()| unpacked);
            }
            Err(lz4_flex::block::DecompressError::OutputTooSmall { .. }) if room < LZ4_GROWTH * block.len() => {
                budget.check(room)?
            }
            Err(cause) => return Err(damaged(cause)),
        }
        room *= 2;
    }
}

/// Each frame is its unpacked size, its packed size, and a block.
fn hadoop_blocks(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut blocks = Vec::new();
    while !bytes.is_empty() {
        let (length, rest) = bytes.get(4..)?.split_first_chunk()?;
        let (block, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        blocks.push(block);
        bytes = rest;
    }
    Some(blocks)
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.packed.get_next_page()? else { return Ok(None) };
        self.unpack_page(&mut page).map_err(|cause| ParquetError::External(cause.into()))?;
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
