//! An Arrow column's values, by its type.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};

use crate::formats::annotations::Annotation;
use crate::formats::typed::{Cells, Value};

pub fn is_read(kind: &DataType) -> bool {
    match kind {
        DataType::Dictionary(_, values) => is_read(values),
        DataType::RunEndEncoded(..) => false,
        _ => !kind.is_nested(),
    }
}

pub fn cells(array: &dyn Array, annotation: Option<&Annotation>) -> Cells {
    let mut cells = Cells::default();
    let dictionary = array.as_any_dictionary_opt().filter(|dictionary| !dictionary.values().is_empty());
    let keys = dictionary.map(|dictionary| (dictionary.values(), dictionary.normalized_keys()));
    for row in 0..array.len() {
        let stored = match &keys {
            Some((values, keys)) if array.is_valid(row) => value(values, keys[row]),
            _ => value(array, row),
        };
        cells.push(stored, annotation);
    }
    cells
}

fn value(array: &dyn Array, row: usize) -> Value<'_> {
    fn at<T: ArrowPrimitiveType>(array: &dyn Array, row: usize) -> T::Native {
        array.as_primitive::<T>().value(row)
    }
    let instant = |count: i64, unit: i128| Value::Instant { nanos: i128::from(count) * unit };
    let clock = |count: i64, unit: i128| Value::Clock { nanos: i128::from(count) * unit };
    let decimal = |unscaled: i128, scale: i8| Value::Decimal { unscaled, scale: scale.into() };
    match *array.data_type() {
        _ if array.is_null(row) => Value::Null,
        DataType::Float64 => Value::Double(at::<Float64Type>(array, row)),
        DataType::Float32 => Value::Single(at::<Float32Type>(array, row)),
        DataType::Float16 => Value::Single(at::<Float16Type>(array, row).to_f32()),
        DataType::Boolean => Value::Integer(array.as_boolean().value(row).into()),
        DataType::Int8 => Value::Integer(at::<Int8Type>(array, row).into()),
        DataType::Int16 => Value::Integer(at::<Int16Type>(array, row).into()),
        DataType::Int32 => Value::Integer(at::<Int32Type>(array, row).into()),
        DataType::Int64 => Value::Integer(at::<Int64Type>(array, row).into()),
        DataType::UInt8 => Value::Integer(at::<UInt8Type>(array, row).into()),
        DataType::UInt16 => Value::Integer(at::<UInt16Type>(array, row).into()),
        DataType::UInt32 => Value::Integer(at::<UInt32Type>(array, row).into()),
        DataType::UInt64 => Value::Integer(at::<UInt64Type>(array, row).into()),
        DataType::Decimal32(_, scale) => decimal(at::<Decimal32Type>(array, row).into(), scale),
        DataType::Decimal64(_, scale) => decimal(at::<Decimal64Type>(array, row).into(), scale),
        DataType::Decimal128(_, scale) => decimal(at::<Decimal128Type>(array, row), scale),
        DataType::Decimal256(_, scale) => {
            Value::big_endian_decimal(&at::<Decimal256Type>(array, row).to_be_bytes(), scale.into())
        }
        DataType::Date32 => Value::date(at::<Date32Type>(array, row)),
        DataType::Date64 => instant(at::<Date64Type>(array, row), 1_000_000),
        DataType::Timestamp(TimeUnit::Second, _) => instant(at::<TimestampSecondType>(array, row), 1_000_000_000),
        DataType::Timestamp(TimeUnit::Millisecond, _) => instant(at::<TimestampMillisecondType>(array, row), 1_000_000),
        DataType::Timestamp(TimeUnit::Microsecond, _) => instant(at::<TimestampMicrosecondType>(array, row), 1_000),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => instant(at::<TimestampNanosecondType>(array, row), 1),
        DataType::Time32(TimeUnit::Second) => clock(at::<Time32SecondType>(array, row).into(), 1_000_000_000),
        DataType::Time32(_) => clock(at::<Time32MillisecondType>(array, row).into(), 1_000_000),
        DataType::Time64(TimeUnit::Microsecond) => clock(at::<Time64MicrosecondType>(array, row), 1_000),
        DataType::Time64(_) => clock(at::<Time64NanosecondType>(array, row), 1),
        DataType::Utf8 => Value::Text(array.as_string::<i32>().value(row).as_bytes()),
        DataType::LargeUtf8 => Value::Text(array.as_string::<i64>().value(row).as_bytes()),
        DataType::Utf8View => Value::Text(array.as_string_view().value(row).as_bytes()),
        DataType::Binary => Value::Text(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Value::Text(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => Value::Text(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => Value::Text(array.as_fixed_size_binary().value(row)),
        // The column's annotation gives the unit, as it does in Parquet.
        DataType::Duration(TimeUnit::Second) => Value::Integer(at::<DurationSecondType>(array, row).into()),
        DataType::Duration(TimeUnit::Millisecond) => Value::Integer(at::<DurationMillisecondType>(array, row).into()),
        DataType::Duration(TimeUnit::Microsecond) => Value::Integer(at::<DurationMicrosecondType>(array, row).into()),
        DataType::Duration(TimeUnit::Nanosecond) => Value::Integer(at::<DurationNanosecondType>(array, row).into()),
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            let interval = at::<IntervalMonthDayNanoType>(array, row);
            Value::interval(interval.months.into(), interval.days.into(), interval.nanoseconds)
        }
        _ => Value::Null,
    }
}
