//! Receipts on PostgreSQL. A key that is taken fails the whole statement that would add it.

use async_trait::async_trait;

use super::PostgresStore;
use super::pool::{LONG_DEADLINE, deadline_for};
use super::values::{Parameter, columns};
use crate::receipts::RECEIPTS_PER_PURGE;
use crate::{Receipt, ReceiptKey, ReceiptStore, Sealed, StoreResult, sql_integer};

/// Receipts turned into one array per column, for `unnest`.
#[derive(Default)]
pub struct ReceiptArrays<'a> {
    keys: Vec<&'a [u8]>,
    expiries: Vec<i64>,
    contents: Vec<&'a [u8]>,
}

impl<'a> ReceiptArrays<'a> {
    pub fn of(receipts: impl IntoIterator<Item = &'a Receipt>) -> Self {
        let mut arrays = Self::default();
        for Receipt { key, expires_ms, content } in receipts {
            arrays.keys.push(key);
            arrays.expiries.push(*expires_ms);
            arrays.contents.push(content.bytes());
        }
        arrays
    }

    pub fn bytes(&self) -> usize {
        self.contents.iter().map(|content| content.len()).sum()
    }

    /// Returns the `first` parameters of a statement, and then these three.
    pub fn after<'b>(&'b self, first: &[&'b dyn Parameter]) -> Vec<&'b dyn Parameter> {
        [first, &[&self.keys, &self.expiries, &self.contents]].concat()
    }
}

#[async_trait]
impl ReceiptStore for PostgresStore {
    async fn receipt(&self, key: ReceiptKey) -> StoreResult<Option<Sealed>> {
        let rows =
            self.pool.read(LONG_DEADLINE, "SELECT content FROM sbetc_receipts WHERE key = $1", &[&&key[..]]).await?;
        Ok(columns(&rows)?.pop().map(|(content,)| Sealed(content)))
    }

    async fn keep_receipt(&self, receipt: Receipt) -> StoreResult<()> {
        let (insert, receipt) =
            ("INSERT INTO sbetc_receipts SELECT * FROM unnest($1, $2, $3)", ReceiptArrays::of([&receipt]));
        Ok(self.pool.write(deadline_for(receipt.bytes()), insert, &receipt.after(&[])).await?.map(drop)?)
    }

    async fn purge_receipts(&self, now_ms: i64) -> StoreResult<bool> {
        let any = "SELECT expires_ms FROM sbetc_receipts WHERE expires_ms <= $1 ORDER BY expires_ms LIMIT 1";
        let delete = "DELETE FROM sbetc_receipts WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM sbetc_receipts WHERE expires_ms <= $1 ORDER BY expires_ms LIMIT $2 FOR UPDATE SKIP LOCKED
        )) RETURNING 1";
        let has_work = !self.select::<(i64,)>(any, &[&now_ms]).await?.is_empty();
        Ok(has_work && self.execute(delete, &[&now_ms, &sql_integer(RECEIPTS_PER_PURGE)]).await?)
    }
}
