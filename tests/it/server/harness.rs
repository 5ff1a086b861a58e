//! A real server on a free loopback port.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use reqwest::blocking::{Client, RequestBuilder};
use serde_json::{Value, json};

use crate::support::{sbetc, succeeds};

pub struct Server {
    pub process: Child,
    pub api: Api,
    log: Receiver<String>,
}

#[derive(Clone)]
pub struct Api {
    pub url: String,
    client: Client,
}

impl Server {
    pub fn memory(flags: &[&str]) -> Self {
        Self::start(Path::new("memory"), flags)
    }

    pub fn start(store: &Path, flags: &[&str]) -> Self {
        let mut command = sbetc();
        command.env("SBETC_LISTEN", "127.0.0.1:0").arg("serve").arg("--store").arg(store).args(flags);
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let (lines, log) = channel();
        let stderr = BufReader::new(process.stderr.take().unwrap());
        std::thread::spawn(move || stderr.lines().map_while(Result::ok).try_for_each(|line| lines.send(line)));
        let mut server = Self { process, api: Api::new(String::new()), log };
        let line = server.log_line("listening on ");
        server.api.url = line.split("listening on ").nth(1).unwrap().split([' ', '"']).next().unwrap().into();
        server
    }

    pub fn log_line(&self, containing: &str) -> String {
        let mut lines = std::iter::from_fn(|| self.log.recv_timeout(Duration::from_secs(60)).ok());
        lines.find(|line| line.contains(containing)).unwrap_or_else(|| panic!("the server never logged {containing:?}"))
    }

    pub fn terminate(mut self) {
        assert!(Command::new("sh").args(["-c", &format!("kill {}", self.process.id())]).status().unwrap().success());
        assert!(self.process.wait().unwrap().success());
    }
}

impl std::ops::Deref for Server {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.api
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Api {
    fn new(url: String) -> Self {
        #[expect(deprecated, reason = "the provider that the product uses")]
        rustls::crypto::ring::default_provider().install_default().ok();
        Self {
            url,
            client: Client::builder().no_proxy().tls_certs_only([]).timeout(Duration::from_secs(120)).build().unwrap(),
        }
    }

    /// `route` is a method and a path, such as `GET /healthz`.
    pub fn request(&self, route: &str) -> RequestBuilder {
        let (method, path) = route.split_once(' ').unwrap();
        self.client.request(method.parse().unwrap(), format!("{}{path}", self.url))
    }

    #[track_caller]
    pub fn call(&self, route: &str, body: impl ToString) -> (u16, Value) {
        send(self.request(route).body(body.to_string()))
    }

    #[track_caller]
    pub fn ok(&self, route: &str, body: impl ToString) -> Value {
        let (status, answer) = self.call(route, body);
        assert!((200..300).contains(&status), "{route}: {answer}");
        answer
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), "")
    }

    /// Everything that can be read about a session.
    pub fn whole(&self, id: &str) -> [Value; 3] {
        ["", "/model", "/steps?limit=10000"].map(|part| self.get(&format!("/v1/sessions/{id}{part}")))
    }
}

/// Also checks that every refusal is a problem with a code.
#[track_caller]
pub fn send(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let answer: Value = response.json().unwrap_or_default();
    if status >= 400 {
        assert_eq!(headers["content-type"], "application/problem+json");
        assert!(answer["code"].is_string(), "{answer}");
        assert_eq!(headers.contains_key("retry-after"), matches!(status, 429 | 503));
    }
    (status, answer)
}

/// Numbered steps on the paper's market.
pub fn steps(seed: usize, rounds: usize) -> Vec<Value> {
    let (csv, _) = succeeds(&["simulate", "--seed", &seed.to_string(), "--rounds", &rounds.to_string()]);
    let context = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    csv.lines().skip(1).zip(1..).map(|(line, round)| json!({"round": round, "context": context(line)})).collect()
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(180), "the condition never came true");
        std::thread::sleep(Duration::from_millis(20));
    }
}
