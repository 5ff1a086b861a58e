//! Connections to PostgreSQL, with a deadline on every call.
//!
//! sqlx's own pool pings a connection each time it is returned, which costs a round trip per call
//! and hangs on a connection that a network partition has silenced. Here a connection is reused
//! only after a call that ended, and is dropped otherwise.

use std::time::Duration;

use parking_lot::Mutex;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, PgConnection};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::store::{StoreError, StoreResult};

const CONNECTIONS: usize = 16;
pub const USUAL_DEADLINE: Duration = Duration::from_secs(5);
const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(3);

/// A replica that is cut off inside a transaction must not hold its locks for long, a statement must not
/// wait for a lock after its caller has left, and a commit must reach the disk whatever the default.
const SESSION_SETUP: &str = "SET idle_in_transaction_session_timeout = '10s'; SET lock_timeout = '4s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

pub struct Pool {
    options: PgConnectOptions,
    idle: Mutex<Vec<PgConnection>>,
    connections: Semaphore,
    queue: Semaphore,
}

impl Pool {
    pub fn new(options: PgConnectOptions, max_queued: usize) -> Self {
        Self {
            options: options.disable_statement_logging(),
            idle: Mutex::default(),
            connections: Semaphore::new(CONNECTIONS),
            queue: Semaphore::new(max_queued + CONNECTIONS),
        }
    }

    pub async fn call<T>(
        &self,
        deadline: Duration,
        action: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> StoreResult<T> {
        let _queued = self.queue.try_acquire().map_err(|_| StoreError::Busy)?;
        let _turn = timeout(WAIT_FOR_CONNECTION, self.connections.acquire()).await.map_err(|_| StoreError::Busy)?;
        let call = async {
            let reused = self.idle.lock().pop();
            let mut connection = match reused {
                Some(connection) => connection,
                None => self.connect().await?,
            };
            let result = action(&mut connection).await;
            if result.as_ref().err().is_none_or(is_conflict) {
                self.idle.lock().push(connection);
            }
            result
        };
        let cause = match timeout(deadline, call).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) if is_conflict(&error) => return Err(StoreError::Conflict),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("PostgreSQL did not answer within {} s", deadline.as_secs()),
        };
        // Whatever broke this connection has most likely broken the idle ones too.
        self.idle.lock().clear();
        Err(StoreError::Unavailable(cause))
    }

    async fn connect(&self) -> sqlx::Result<PgConnection> {
        let mut connection = self.options.connect().await?;
        sqlx::raw_sql(SESSION_SETUP).execute(&mut connection).await?;
        Ok(connection)
    }
}

fn is_conflict(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|error| error.is_unique_violation() || error.is_foreign_key_violation())
}
