//! Finds a server that will do, and logs in to it.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use socket2::SockRef;
use tokio::net::{TcpStream, UnixStream};
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_util::either::Either;

use super::canceller::{Canceller, Peer, Socket};
use super::connection::Connection;
use super::failure::Failure;
use super::settings::{Server, Settings};

pub struct Connector {
    settings: Settings,
    /// The server to try first: the last that worked, or the one after the last that failed.
    favourite: AtomicUsize,
}

impl Connector {
    pub fn new(settings: Settings) -> Self {
        Self { settings, favourite: AtomicUsize::new(0) }
    }

    pub async fn connect(&self) -> Result<Connection, Failure> {
        let (servers, first) = (&self.settings.servers, self.favourite.load(Ordering::Relaxed));
        let mut failures = Vec::new();
        for index in (first..servers.len()).chain(0..first) {
            let attempt = self.connect_to(&servers[index]);
            let outcome = match self.settings.connect_timeout {
                Some(limit) => timeout(limit, attempt).await.unwrap_or(Err(Failure::silence(limit))),
                None => attempt.await,
            };
            self.favourite.store((index + usize::from(outcome.is_err())) % servers.len(), Ordering::Relaxed);
            match outcome {
                Ok(connection) => return Ok(connection),
                Err(failure) => failures.push((&servers[index], failure)),
            }
        }
        if servers.len() == 1 {
            return Err(failures.remove(0).1);
        }
        let causes: Vec<_> = failures.iter().map(|(server, failure)| format!("{server}: {failure}")).collect();
        let code = failures.into_iter().find(|(_, failure)| failure.is(&SqlState::TOO_MANY_CONNECTIONS));
        Err(Failure { code: code.and_then(|(_, failure)| failure.code), cause: causes.join("; ") })
    }

    async fn connect_to(&self, server: &Server) -> Result<Connection, Failure> {
        // As in libpq, a local socket never uses TLS.
        let attempts = if server.socket_file().is_some() { &[SslMode::Disable] } else { self.settings.tls.attempts };
        let mut outcome = self.log_in(server, attempts[0]).await;
        if let (Err(refusal), Some(&mode)) = (&outcome, attempts.get(1))
            && refusal.is(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
        {
            // A server with no TLS gives the same refusal twice.
            let both = |second: Failure| match second.cause == refusal.cause {
                true => second,
                false => Failure { cause: format!("{refusal}; then {second}"), ..second },
            };
            outcome = self.log_in(server, mode).await.map_err(both);
        }
        let mut connection = outcome?;
        if self.settings.needs_primary {
            let primary = "SELECT WHERE current_setting('transaction_read_only') = 'off'";
            if connection.read(primary, &[]).await?.is_empty() {
                return Err(Failure::new("it is read-only"));
            }
        }
        Ok(connection)
    }

    async fn log_in(&self, server: &Server, mode: SslMode) -> Result<Connection, Failure> {
        let (socket, peer) = match server.socket_file() {
            Some(file) => (Either::Right(UnixStream::connect(&file).await?), Peer::Local(file)),
            None => {
                let stream = self.dial(server).await?;
                let peer = Peer::Remote(stream.peer_addr()?);
                (Either::Left(stream), peer)
            }
        };
        let mut tls = self.settings.tls.connector.clone();
        let Ok(handshake) = MakeTlsConnect::<Socket>::make_tls_connect(&mut tls, &server.host);
        let (client, driver) = server.login.clone().ssl_mode(mode).connect_raw(socket, handshake).await?;
        let canceller = Canceller { token: client.cancel_token(), peer, tls, host: server.host.clone() };
        Ok(Connection::new(client, driver, canceller))
    }

    async fn dial(&self, server: &Server) -> io::Result<TcpStream> {
        let stream = match server.address {
            Some(address) => TcpStream::connect((address, server.port)).await?,
            None => TcpStream::connect((server.host.as_str(), server.port)).await?,
        };
        stream.set_nodelay(true)?;
        if let Some(keepalive) = &self.settings.keepalive {
            SockRef::from(&stream).set_tcp_keepalive(keepalive)?;
        }
        if let Some(_limit) = self.settings.tcp_user_timeout {
            // Other systems have no such option, and libpq passes over it there too.
            #[cfg(target_os = "linux")]
            SockRef::from(&stream).set_tcp_user_timeout(Some(_limit))?;
        }
        Ok(stream)
    }
}
