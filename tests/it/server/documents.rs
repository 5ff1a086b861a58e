use std::process::Command;

use serde_json::Value;

use super::harness::Server;

#[test]
fn openapi_yaml_is_current() {
    let served = Server::memory(&[]).request("GET /openapi.yaml").send().unwrap().text().unwrap();
    assert!(
        served == include_str!("../../../openapi.yaml"),
        "stale: run `curl -o openapi.yaml localhost:8080/openapi.yaml`"
    );
}

#[test]
fn the_readme_steps_run_as_written() {
    let server = Server::memory(&[]);
    let commands = include_str!("../../../README.md").lines().filter(|line| line.starts_with("curl "));
    let run = |command: &str| {
        let script = command.replace("localhost:8080", &server.url);
        serde_json::from_slice::<Value>(&Command::new("sh").args(["-c", &script]).output().unwrap().stdout).unwrap()
    };
    let answers: Vec<Value> = commands.map(run).collect();
    assert!(answers.iter().all(|answer| answer["code"].is_null()), "{answers:?}");
    assert_eq!(answers.last().unwrap()["rounds"], 2);
}
