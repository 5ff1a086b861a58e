//! Feather, which is Arrow's IPC format, as a file or a stream.

mod schema;
mod values;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{Message, Schema};
use flatbuffers::VerifierOptions;
use sbetc_base::input::Invalid;

use super::annotations::Annotation;
use super::budget::{Budget, damaged};
use super::typed::{self, Cells};
use crate::table::{MAX_COLUMNS, Table, UnreadColumn};

/// A message, and where its body is in the file.
type Part<'a> = (Message<'a>, Range<usize>);

pub fn table(bytes: &[u8], budget: &Budget) -> Result<Table, Invalid> {
    let mut table = Table::new(budget.limit());
    let (stored, parts) =
        if bytes.starts_with(b"ARROW1") { file_parts(bytes) } else { stream_parts(bytes, &mut table.origin.notes) }?;
    let schema = schema::convert(stored)?;
    let (flat, unread): (Vec<usize>, Vec<usize>) =
        (0..schema.fields.len()).partition(|&column| values::is_read(schema.field(column).data_type()));
    let batches = parts.iter().filter_map(|(message, _)| message.header_as_record_batch());
    budget.check_table(batches.fold(0, |rows, batch| size(batch.length()).saturating_add(rows)), flat.len())?;
    parts.iter().try_for_each(|(message, body)| spend_on(message, &bytes[body.clone()], budget))?;

    table.push(0, flat.iter().map(|&column| schema.field(column).name()))?;
    let unread_column =
        |column| UnreadColumn { header: schema.field(column).name().clone(), cause: "is of a type that is not read" };
    table.origin.unread_columns = unread.into_iter().map(unread_column).collect();
    let annotations: Vec<_> = flat.iter().map(|&column| Annotation::of_arrow(stored.fields()?.get(column))).collect();
    let (schema, mut dictionaries, mut rows_before) = (Arc::new(schema), HashMap::new(), 0);
    for (message, body) in parts {
        let (body, version) = (Buffer::from(&bytes[body]), message.version());
        if let Some(dictionary) = message.header_as_dictionary_batch() {
            read_dictionary(&body, dictionary, &schema, &mut dictionaries, &version).map_err(damaged)?;
        } else if let Some(batch) = message.header_as_record_batch() {
            let batch = read_record_batch(&body, batch, schema.clone(), &dictionaries, Some(&flat), &version)
                .map_err(damaged)?;
            push_batch(&mut table, rows_before, &batch, &annotations)?;
            rows_before += batch.num_rows();
        }
    }
    Ok(table)
}

/// The schema that starts a stream, which is how Parquet keeps a copy of it.
pub fn leading_schema(bytes: &[u8]) -> Option<Schema<'_>> {
    part_at(bytes, 0).ok()??.0.header_as_schema()
}

/// A negative size is refused as a huge one is.
fn size(number: impl TryInto<usize>) -> usize {
    number.try_into().unwrap_or(usize::MAX)
}

fn limits() -> VerifierOptions {
    VerifierOptions { max_tables: 10 * MAX_COLUMNS, max_apparent_size: 64 << 20, ..VerifierOptions::default() }
}

fn file_parts(bytes: &[u8]) -> Result<(Schema<'_>, Vec<Part<'_>>), Invalid> {
    let footer = bytes
        .strip_suffix(b"ARROW1")
        .and_then(<[u8]>::split_last_chunk)
        .and_then(|(rest, length)| rest.get(rest.len().checked_sub(size(i32::from_le_bytes(*length)))?..));
    let footer =
        arrow_ipc::root_as_footer_with_opts(&limits(), footer.ok_or_else(|| damaged("no footer"))?).map_err(damaged)?;
    let blocks = footer.dictionaries().into_iter().flatten().chain(footer.recordBatches().into_iter().flatten());
    let parts = blocks.map(|block| part_at(bytes, size(block.offset()))?.ok_or_else(|| damaged("a batch is missing")));
    Ok((in_own_byte_order(footer.schema())?, parts.collect::<Result<_, _>>()?))
}

/// The format lets a writer end a stream by closing it, with no marker.
fn stream_parts<'a>(bytes: &'a [u8], notes: &mut Vec<String>) -> Result<(Schema<'a>, Vec<Part<'a>>), Invalid> {
    let (mut parts, mut offset) = (Vec::new(), 0);
    while offset < bytes.len()
        && let Some(part) = part_at(bytes, offset)?
    {
        offset = part.1.end;
        parts.push(part);
    }
    if offset == bytes.len() {
        notes.push("the stream has no end marker, so check that its writer had finished".into());
    }
    Ok((in_own_byte_order(parts.first().and_then(|(message, _)| message.header_as_schema()))?, parts))
}

fn in_own_byte_order(schema: Option<Schema>) -> Result<Schema, Invalid> {
    let schema = schema.filter(|schema| schema.endianness().equals_to_target_endianness());
    schema.ok_or_else(|| damaged("no schema in this machine's byte order"))
}

/// `None` at the end of a stream.
fn part_at(bytes: &[u8], offset: usize) -> Result<Option<Part<'_>>, Invalid> {
    let cut_short = || damaged("a batch runs past its end");
    let rest = bytes.get(offset..).ok_or_else(cut_short)?;
    let (length, rest) = rest.strip_prefix(&[0xff; 4]).unwrap_or(rest).split_first_chunk().ok_or_else(cut_short)?;
    let (header, rest) = rest.split_at_checked(size(i32::from_le_bytes(*length))).ok_or_else(cut_short)?;
    if header.is_empty() {
        return Ok(None);
    }
    let message = arrow_ipc::root_as_message_with_opts(&limits(), header).map_err(damaged)?;
    let (start, body) = (bytes.len() - rest.len(), rest.get(..size(message.bodyLength())).ok_or_else(cut_short)?);
    Ok(Some((message, start..start + body.len())))
}

/// Each compressed buffer starts with its unpacked size, to which the decoder holds it.
fn spend_on(message: &Message, body: &[u8], budget: &Budget) -> Result<(), Invalid> {
    let Some(batch) = message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data()) else {
        return Ok(());
    };
    batch.nodes().into_iter().flatten().try_for_each(|node| budget.check(size(node.length())))?;
    let mut unpacked = 0_usize;
    for buffer in batch.buffers().into_iter().flatten() {
        let stored = body.get(size(buffer.offset())..).and_then(|rest| rest.get(..size(buffer.length())));
        let stored = stored.ok_or_else(|| damaged("a column runs past its batch"))?;
        let declared = batch.compression().and(stored.first_chunk()).map(|prefix| i64::from_le_bytes(*prefix));
        unpacked = unpacked.saturating_add(declared.filter(|&bytes| bytes >= 0).map_or(stored.len(), size).max(8));
    }
    budget.spend(unpacked.max(body.len()))
}

fn push_batch(
    table: &mut Table,
    rows_before: usize,
    batch: &RecordBatch,
    annotations: &[Option<Annotation>],
) -> Result<(), Invalid> {
    let step = typed::batch_rows(batch.num_columns());
    for start in (0..batch.num_rows()).step_by(step) {
        let part = batch.slice(start, step.min(batch.num_rows() - start));
        let columns = part.columns().iter().zip(annotations);
        let columns: Vec<Cells> =
            columns.map(|(column, annotation)| values::cells(column, annotation.as_ref())).collect();
        typed::push_rows(table, rows_before + start, part.num_rows(), &columns)?;
    }
    Ok(())
}
