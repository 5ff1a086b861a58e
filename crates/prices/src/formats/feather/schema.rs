//! An Arrow schema, as the decoder needs it.

use arrow_ipc::{Type, convert};
use arrow_schema::{DataType, Field, Schema};
use sbetc_base::input::Invalid;

use crate::formats::annotations::is_wide_integer;
use crate::formats::budget::damaged;

pub fn convert(stored: arrow_ipc::Schema) -> Result<Schema, Invalid> {
    let fields = || stored.fields().into_iter().flatten();
    if fields().any(holds_wide_integers) {
        return Ok(Schema::new(fields().map(with_decimals).collect::<Vec<_>>()));
    }
    convert::try_fb_to_schema(stored).map_err(damaged)
}

fn holds_wide_integers(field: arrow_ipc::Field) -> bool {
    is_wide_integer(field) || field.children().into_iter().flatten().any(holds_wide_integers)
}

/// The decoder knows no integers of 128 bits, but stores a decimal with no fraction in the same way.
fn with_decimals(field: arrow_ipc::Field) -> Field {
    if !holds_wide_integers(field) {
        return field.into();
    }
    let children: Vec<Field> = field.children().into_iter().flatten().map(with_decimals).collect();
    // Nested columns are passed over, so they need only the right number of buffers.
    let kind = match (field.type_type(), children.first()) {
        (_, None) => DataType::Decimal128(38, 0),
        (Type::Struct_ | Type::FixedSizeList, _) => DataType::Struct(children.into()),
        (_, Some(item)) => DataType::List(item.clone().into()),
    };
    Field::new(field.name().unwrap_or_default(), kind, true)
}
