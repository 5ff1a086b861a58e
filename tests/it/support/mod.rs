//! Runs the real binary.

use std::process::Command;

use serde_json::Value;

pub fn sbetc() -> Command {
    Command::new(env!("CARGO_BIN_EXE_sbetc"))
}

/// The stdout and stderr of a command that must succeed.
#[track_caller]
pub fn succeeds(args: &[&str]) -> (String, String) {
    let output = sbetc().args(args).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "sbetc {args:?} failed: {stderr}");
    (String::from_utf8(output.stdout).unwrap(), stderr)
}

#[track_caller]
pub fn json_of(args: &[&str]) -> Value {
    serde_json::from_str(&succeeds(args).0).unwrap()
}

/// The stderr of a command that must fail without panicking.
#[track_caller]
pub fn fails(args: &[&str]) -> String {
    let output = sbetc().args(args).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "sbetc {args:?} ended with {}: {stderr}", output.status);
    stderr
}
