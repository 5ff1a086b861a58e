//! Parquet.

mod delta;
mod pages;
mod values;

use std::collections::HashMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use parquet::basic::Compression;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};
use sbetc_base::input::{Invalid, require};

use super::annotations::Annotation;
use super::budget::{Budget, damaged};
use super::{feather, typed};
use crate::table::{MAX_COLUMNS, Table, UnreadColumn};
use pages::Pages;
use values::Column;

/// A footer's lists can take this many times its size once decoded.
const FOOTER_GROWTH: usize = 64;

pub fn table(bytes: &[u8], budget: &Budget) -> Result<Table, Invalid> {
    let metadata = metadata(bytes, budget)?;
    let schema = metadata.file_metadata().schema_descr();
    let (mut table, mut flat) = (Table::new(budget.limit()), Vec::new());
    for (index, column) in schema.columns().iter().enumerate() {
        let header = || column.path().parts().first().cloned().unwrap_or_default();
        match why_unread(&metadata, index) {
            Some(cause) => table.origin.unread_columns.push(UnreadColumn { header: header(), cause }),
            None => flat.push(index),
        }
    }
    let rows_of = |count: i64| usize::try_from(count).unwrap_or(usize::MAX);
    let rows = metadata.row_groups().iter().fold(0, |rows, group| rows_of(group.num_rows()).saturating_add(rows));
    budget.check_table(rows, flat.len())?;

    let annotations = annotations(&metadata);
    table.push(0, flat.iter().map(|&column| schema.column(column).path().string()))?;
    let (file, step, mut rows_before) = (Arc::new(Bytes::copy_from_slice(bytes)), typed::batch_rows(flat.len()), 0);
    for group in metadata.row_groups() {
        let rows = rows_of(group.num_rows());
        let open = |&column: &usize| {
            let annotation = annotations.get(&schema.column(column).path().string());
            Ok(Column::new(schema.column(column), annotation, Pages::new(&file, group.column(column), rows, budget)?))
        };
        let mut columns: Vec<Column> = flat.iter().map(open).collect::<Result<_, Invalid>>()?;
        for start in (0..rows).step_by(step) {
            let count = step.min(rows - start);
            let cells: Vec<_> = columns.iter_mut().map(|column| column.next(count)).collect::<Result<_, _>>()?;
            typed::push_rows(&mut table, rows_before + start, count, &cells)?;
        }
        rows_before += rows;
    }
    Ok(table)
}

fn why_unread(metadata: &ParquetMetaData, column: usize) -> Option<&'static str> {
    if metadata.file_metadata().schema_descr().column(column).max_rep_level() > 0 {
        return Some("holds lists");
    }
    let has_lzo = metadata.row_groups().iter().any(|group| group.column(column).compression() == Compression::LZO);
    has_lzo.then_some("is compressed with LZO")
}

/// By column. Parquet's own types have no zones, durations or periods, so writers keep those in the footer's entries.
fn annotations(metadata: &ParquetMetaData) -> HashMap<String, Annotation> {
    let entries = metadata.file_metadata().key_value_metadata();
    let entry = |key: &str| entries?.iter().find(|entry| entry.key == key)?.value.as_deref();
    let mut annotations = entry("pandas").map(Annotation::of_pandas).unwrap_or_default();
    let arrow = entry("ARROW:schema").and_then(|text| STANDARD.decode(text).ok()).unwrap_or_default();
    let fields = feather::leading_schema(&arrow).and_then(|schema| schema.fields()).into_iter().flatten();
    annotations.extend(fields.filter_map(|field| Some((field.name()?.to_owned(), Annotation::of_arrow(field)?))));
    annotations
}

fn metadata(bytes: &[u8], budget: &Budget) -> Result<ParquetMetaData, Invalid> {
    let footer = bytes
        .strip_suffix(b"PAR1")
        .and_then(<[u8]>::split_last_chunk)
        .and_then(|(rest, length)| rest.get(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?..));
    let footer = footer.ok_or_else(|| damaged("no footer"))?;
    budget.check(footer.len().saturating_mul(FOOTER_GROWTH))?;
    // The decoder recurses into the schema, so its length is checked first. It follows the version.
    let elements = match *footer {
        [0x15, _, 0x19, 0xfc, ref rest @ ..] => varint(rest).map(|(count, _)| count),
        [0x15, _, 0x19, short, ..] if short < 0xf0 => Some(u64::from(short >> 4)),
        _ => None,
    };
    require!(
        elements.ok_or_else(|| damaged("no schema"))? <= MAX_COLUMNS as u64 + 1,
        "it has over {MAX_COLUMNS} columns"
    );
    let schema = ParquetMetaDataReader::decode_schema(footer).map_err(damaged)?;
    let options = ParquetMetaDataOptions::new().with_schema(schema);
    ParquetMetaDataReader::decode_metadata_with_options(footer, Some(&options)).map_err(damaged)
}

/// A number stored seven bits to a byte, and what follows it.
fn varint(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (number, rest) = bytes.split_at(bytes.iter().take(9).position(|byte| byte & 0x80 == 0)? + 1);
    Some((number.iter().rfold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f)), rest))
}
