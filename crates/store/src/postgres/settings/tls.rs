//! libpq's TLS parameters as a rustls configuration.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SupportedProtocolVersion};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::parameters::Parameters;
use super::verifier::{Authorities, Verifier};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: &[(&str, Mode)] = &[
    ("disable", Mode::Disable),
    ("allow", Mode::Allow),
    ("prefer", Mode::Prefer),
    ("require", Mode::Require),
    ("verify-ca", Mode::VerifyCa),
    ("verify-full", Mode::VerifyFull),
];

pub struct Tls {
    /// The ways to ask a server, each tried if the server refuses the one before.
    pub attempts: &'static [SslMode],
    pub connector: MakeRustlsConnect,
}

impl Tls {
    /// `folder` is where libpq looks for the files that no parameter names.
    pub fn new(parameters: &Parameters, folder: Option<PathBuf>) -> anyhow::Result<Self> {
        let mode = mode(parameters)?;
        let files = Files { parameters, folder };
        let (authorities, identity) = match mode {
            Mode::Disable => (None, None),
            _ => (files.authorities(mode)?, files.identity()?),
        };
        #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but it builds quickly")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let algorithms = provider.signature_verification_algorithms;
        let verifier = Verifier { authorities, checks_name: mode == Mode::VerifyFull, algorithms };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&versions(parameters)?)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match identity {
            Some((chain, key)) => builder.with_client_auth_cert(chain, key).context("sslkey does not fit sslcert")?,
            None => builder.with_no_client_auth(),
        };
        config.enable_sni = parameters.switch("sslsni")?.unwrap_or(true);
        let attempts: &[SslMode] = match mode {
            Mode::Disable => &[SslMode::Disable],
            Mode::Allow => &[SslMode::Disable, SslMode::Require],
            Mode::Prefer => &[SslMode::Prefer, SslMode::Disable],
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => &[SslMode::Require],
        };
        Ok(Self { attempts, connector: MakeRustlsConnect::new(config) })
    }
}

fn mode(parameters: &Parameters) -> anyhow::Result<Mode> {
    let named = parameters.choice("sslmode", MODES)?;
    if parameters.text("sslrootcert") == Some("system") {
        // Anyone can get a public certificate for a name of their own.
        ensure!(named.is_none_or(|mode| mode == Mode::VerifyFull), "sslrootcert=system needs sslmode=verify-full");
        return Ok(Mode::VerifyFull);
    }
    let is_required = parameters.choice("ssl", &[("true", true), ("1", true), ("false", false), ("0", false)])?
        == Some(true)
        || parameters.switch("requiressl")? == Some(true);
    let mode = named.unwrap_or(Mode::Prefer);
    Ok(if is_required && mode < Mode::Require { Mode::Require } else { mode })
}

fn versions(parameters: &Parameters) -> anyhow::Result<Vec<&'static SupportedProtocolVersion>> {
    let minors = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let least = parameters.choice("ssl_min_protocol_version", &minors)?.unwrap_or(2);
    let most = parameters.choice("ssl_max_protocol_version", &minors)?.unwrap_or(3);
    let allowed = [(2, &TLS12), (3, &TLS13)].into_iter().filter(|(minor, _)| (least..=most).contains(minor));
    let versions: Vec<_> = allowed.map(|(_, version)| version).collect();
    ensure!(
        !versions.is_empty(),
        "ssl_min_protocol_version and ssl_max_protocol_version must allow TLSv1.2 or TLSv1.3"
    );
    Ok(versions)
}

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

struct Files<'a> {
    parameters: &'a Parameters,
    folder: Option<PathBuf>,
}

impl Files<'_> {
    /// As in libpq, a root certificate is checked whenever there is one, whatever the mode.
    fn authorities(&self, mode: Mode) -> anyhow::Result<Option<Authorities>> {
        let own = match self.parameters.text("sslrootcert") {
            Some("system") => None,
            _ => self.certificates("sslrootcert", "root.crt")?,
        };
        let roots = match own {
            Some(roots) => roots,
            None if mode >= Mode::VerifyCa => rustls_native_certs::load_native_certs().certs,
            None => return Ok(None),
        };
        if let Some(list) = self.default_file("root.crl") {
            bail!("certificate revocation lists are not supported, and {} is one", list.display());
        }
        Authorities::new(roots).context("there is no usable root certificate: name one with sslrootcert").map(Some)
    }

    fn identity(&self) -> anyhow::Result<Option<Identity>> {
        if self.parameters.choice("sslcertmode", &[("disable", false), ("allow", true)])? == Some(false) {
            return Ok(None);
        }
        let Some(chain) = self.certificates("sslcert", "postgresql.crt")? else {
            ensure!(self.parameters.text("sslkey").is_none(), "sslkey needs sslcert");
            return Ok(None);
        };
        let key = self.read("sslkey", "postgresql.key")?.context("sslcert needs sslkey")?;
        let key =
            PrivateKeyDer::from_pem_slice(&key).ok().context("sslkey must hold an unencrypted PEM private key")?;
        Ok(Some((chain, key)))
    }

    fn certificates(&self, name: &str, default: &str) -> anyhow::Result<Option<Vec<CertificateDer<'static>>>> {
        let Some(pem) = self.read(name, default)? else { return Ok(None) };
        let certificates = CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>().unwrap_or_default();
        ensure!(!certificates.is_empty(), "{name} must hold PEM certificates");
        Ok(Some(certificates))
    }

    /// The parameter names a file, or is the PEM text itself, and so is never quoted.
    fn read(&self, name: &str, default: &str) -> anyhow::Result<Option<Vec<u8>>> {
        let file = match self.parameters.text(name) {
            Some(text) if text.contains("-----BEGIN") => return Ok(Some(text.into())),
            Some(file) => Some(Path::new(file).to_owned()),
            None => self.default_file(default),
        };
        file.map(std::fs::read).transpose().with_context(|| format!("cannot read the file of {name}"))
    }

    fn default_file(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(name)).filter(|file| file.exists())
    }
}
