//! A Parquet column's values, by its logical type.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};
use sbetc_base::input::Invalid;

use super::pages::Pages;
use crate::formats::annotations::Annotation;
use crate::formats::budget::damaged;
use crate::formats::typed::{Cells, Value};

pub struct Column<'a> {
    annotation: Option<&'a Annotation>,
    reader: ColumnReader,
    meaning: Meaning,
    /// The definition level of a value that is not null.
    present: i16,
}

/// What stored integers and bytes stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal { scale: i32 },
    Date,
    Instant { unit_nanos: i128 },
    Clock { unit_nanos: i128 },
    HalfFloat,
    Interval,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(kind)), _) => Self::Instant { unit_nanos: nanos(&kind.unit) },
            (Some(LogicalType::Time(kind)), _) => Self::Clock { unit_nanos: nanos(&kind.unit) },
            (Some(LogicalType::Float16), _) => Self::HalfFloat,
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Instant { unit_nanos: 1_000_000 },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Instant { unit_nanos: 1_000 },
            (_, ConvertedType::TIME_MILLIS) => Self::Clock { unit_nanos: 1_000_000 },
            (_, ConvertedType::TIME_MICROS) => Self::Clock { unit_nanos: 1_000 },
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::INTERVAL) => Self::Interval,
            _ => Self::Plain,
        }
    }

    fn integer(self, signed: i64, unsigned: u64) -> Value<'static> {
        let number = i128::from(signed);
        match self {
            Self::Unsigned => Value::Integer(unsigned.into()),
            Self::Decimal { scale } => Value::Decimal { unscaled: number, scale },
            Self::Date => Value::date(number),
            Self::Instant { unit_nanos } => Value::Instant { nanos: number * unit_nanos },
            Self::Clock { unit_nanos } => Value::Clock { nanos: number * unit_nanos },
            Self::Plain | Self::HalfFloat | Self::Interval => Value::Integer(number),
        }
    }

    fn bytes(self, bytes: &[u8]) -> Value<'_> {
        match (self, bytes) {
            (Self::Decimal { scale }, _) => Value::big_endian_decimal(bytes, scale),
            (Self::HalfFloat, &[low, high]) => Value::Single(Half::from_le_bytes([low, high]).to_f32()),
            (Self::Interval, _) if let (&[months, days, millis], []) = bytes.as_chunks() => {
                let [months, days, millis] = [months, days, millis].map(|part| i64::from(u32::from_le_bytes(part)));
                Value::interval(months, days, millis * 1_000_000)
            }
            _ => Value::Text(bytes),
        }
    }
}

type Half = <arrow_array::types::Float16Type as arrow_array::ArrowPrimitiveType>::Native;

impl<'a> Column<'a> {
    pub fn new(column: ColumnDescPtr, annotation: Option<&'a Annotation>, pages: Pages) -> Self {
        Self {
            annotation,
            meaning: Meaning::of(&column),
            present: column.max_def_level(),
            reader: get_column_reader(column, Box::new(pages)),
        }
    }

    /// The next `rows` cells, or fewer if the column ends.
    pub fn next(&mut self, rows: usize) -> Result<Cells, Invalid> {
        let (meaning, batch) = (self.meaning, Batch { rows, present: self.present, annotation: self.annotation });
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => read(reader, batch, |&flag| Value::Integer(flag.into())),
            ColumnReader::Int32ColumnReader(reader) => {
                read(reader, batch, |&number| meaning.integer(number.into(), number.cast_unsigned().into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                read(reader, batch, |&number| meaning.integer(number, number.cast_unsigned()))
            }
            ColumnReader::Int96ColumnReader(reader) => {
                read(reader, batch, |instant| Value::Instant { nanos: instant.to_nanos().into() })
            }
            ColumnReader::FloatColumnReader(reader) => read(reader, batch, |&number| Value::Single(number)),
            ColumnReader::DoubleColumnReader(reader) => read(reader, batch, |&number| Value::Double(number)),
            ColumnReader::ByteArrayColumnReader(reader) => read(reader, batch, |bytes| meaning.bytes(bytes.data())),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                read(reader, batch, |bytes| meaning.bytes(bytes.data()))
            }
        }
    }
}

/// The rows to read of a column.
struct Batch<'a> {
    rows: usize,
    present: i16,
    annotation: Option<&'a Annotation>,
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    Batch { rows, present, annotation }: Batch,
    value: impl Fn(&T::T) -> Value,
) -> Result<Cells, Invalid> {
    let (mut levels, mut stored, mut cells) = (Vec::new(), Vec::new(), Cells::default());
    let (rows, ..) = reader.read_records(rows, Some(&mut levels), None, &mut stored).map_err(|cause| match cause {
        ParquetError::External(cause) => cause.downcast::<Invalid>().map_or_else(damaged, |own| *own),
        _ => damaged(cause),
    })?;
    let mut stored = stored.iter();
    for row in 0..rows {
        let is_null = levels.get(row).is_some_and(|&level| level < present);
        cells.push(if is_null { Value::Null } else { stored.next().map_or(Value::Null, &value) }, annotation);
    }
    Ok(cells)
}
