//! Values into statements, and out of rows.

use tokio_postgres::Row;
use tokio_postgres::types::{FromSqlOwned, ToSql, Type};

use crate::{Segment, SessionKey, StoreError, StoreResult, sql_integer};

/// A value that states its SQL type, which spares a round trip to ask the server.
pub trait Parameter: ToSql + Sync {
    fn sql_type(&self) -> Type;
}

pub type Parameters<'a> = &'a [&'a dyn Parameter];

macro_rules! parameters {
    ($($sql:ident: $($rust:ty),+;)+) => {$($(
        impl Parameter for $rust {
            fn sql_type(&self) -> Type {
                Type::$sql
            }
        }
    )+)+};
}

parameters! {
    BOOL: bool;
    INT8: i64, Option<i64>;
    TEXT: &str, String, Option<String>;
    BYTEA: &[u8], Option<&[u8]>;
    INT8_ARRAY: Vec<i64>, Vec<Option<i64>>;
    BYTEA_ARRAY: Vec<&[u8]>, Vec<Option<&[u8]>>;
}

/// Segments turned into one array per column, for `unnest`.
#[derive(Default)]
pub struct SegmentArrays<'a> {
    pub sessions: Vec<i64>,
    pub follows: Vec<i64>,
    pub lasts: Vec<i64>,
    pub records: Vec<&'a [u8]>,
}

impl<'a> SegmentArrays<'a> {
    pub fn add(&mut self, key: SessionKey, segments: &'a [Segment]) {
        for Segment { after, last, records } in segments {
            self.sessions.push(key.0);
            self.follows.push(sql_integer(after.0));
            self.lasts.push(sql_integer(last.0));
            self.records.push(records.bytes());
        }
    }
}

pub trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self, tokio_postgres::Error>;
}

macro_rules! tuples {
    ($(($($column:ident $index:literal),+))+) => {$(
        impl<$($column: FromSqlOwned),+> FromRow for ($($column,)+) {
            fn from_row(row: &Row) -> Result<Self, tokio_postgres::Error> {
                Ok(($(row.try_get::<usize, $column>($index)?,)+))
            }
        }
    )+};
}

tuples!((A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8));

pub fn columns<Columns: FromRow>(rows: &[Row]) -> StoreResult<Vec<Columns>> {
    rows.iter().map(Columns::from_row).collect::<Result<_, _>>().map_err(|error| StoreError::Damaged(error.to_string()))
}
