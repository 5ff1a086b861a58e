use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use super::harness::{Server, eventually, send};
use crate::support::{json_of, succeeds};

fn path_of(job: &Value) -> String {
    format!("/v1/backtests/{}", job["id"].as_str().unwrap())
}

pub fn result_of(server: &Server, job: &Value) -> Value {
    eventually(|| server.get(&path_of(job))["status"] == "done");
    server.get(&path_of(job))["result"].clone()
}

#[test]
fn a_market_job_gives_what_the_command_gives() {
    let server = Server::memory(&[]);
    let job =
        server.ok("POST /v1/backtests", json!({"market": "sde", "runs": 3, "rounds": 200, "policy": "ucb, adaptive"}));
    let command = json_of(&[
        "backtest",
        "--market",
        "sde",
        "--runs",
        "3",
        "--rounds",
        "200",
        "--policy",
        "ucb,adaptive",
        "--json",
    ]);
    assert_eq!(result_of(&server, &job)["policies"], command["policies"]);
    assert!(
        server
            .request(&format!("GET {}/report", path_of(&job)))
            .send()
            .unwrap()
            .text()
            .unwrap()
            .contains("Regret per round")
    );
}

#[test]
fn prices_are_uploaded_and_never_read_from_the_server() {
    let server = Server::memory(&[]);
    let (csv, _) = succeeds(&["simulate", "--as-prices", "--scale", "0.001", "--rounds", "200"]);
    let form = Form::new().part("prices", Part::text(csv.clone()).file_name("p.csv")).text("cost", "0.001");
    let by_form = result_of(&server, &send(server.request("POST /v1/backtests").multipart(form)).1);
    let job = server.ok("POST /v1/backtests", json!({"prices": [{"name": "p.csv", "content": csv}], "cost": 0.001}));
    assert_eq!((&by_form["rounds"], &by_form), (&json!(200), &result_of(&server, &job)));
    assert_eq!(server.call("POST /v1/backtests", json!({"prices": ["Cargo.toml"]})).0, 422);
    assert_eq!(server.call("POST /v1/backtests", json!({"market": "market.json"})).0, 422);
}

#[test]
fn a_benchmark_is_uploaded_or_named_and_a_form_takes_basis_points() {
    let server = Server::memory(&[]);
    let (csv, _) = succeeds(&["simulate", "--as-prices", "--rounds", "200"]);
    let second: String =
        csv.lines().map(|row| row.split(',').step_by(2).collect::<Vec<_>>().join(",") + "\n").collect();
    let file = |content: &str| Part::text(content.to_owned()).file_name("stock2.csv");
    let form = Form::new().part("prices", file(&csv)).part("benchmark", file(&second)).text("cost", "7bp");
    let by_form = result_of(&server, &send(server.request("POST /v1/backtests").multipart(form)).1);
    let mut request = json!({"prices": [{"name": "p.csv", "content": csv}], "cost": 0.0007, "benchmark": "stock2"});
    assert_eq!(by_form["benchmark"]["name"], "stock2");
    assert_eq!(by_form, result_of(&server, &server.ok("POST /v1/backtests", &request)));
    request["benchmark_file"] = json!({"name": "stock2.csv", "content": second});
    assert!(server.call("POST /v1/backtests", &request).1["detail"].to_string().contains("given twice"));
    request["benchmark"] = json!(null);
    assert_eq!(by_form, result_of(&server, &server.ok("POST /v1/backtests", &request)));
}

#[test]
fn an_upload_can_name_its_sheet_and_hold_returns() {
    let server = Server::memory(&[]);
    let book = Part::bytes(&include_bytes!("../../fixtures/prices/others/with-returns.xlsx")[..]).file_name("b.xlsx");
    let form = Form::new().part("prices", book).text("sheet", "Changes").text("returns", "simple");
    assert_eq!(send(server.request("POST /v1/prices").multipart(form)).1["bars"][1]["closes"], json!([101.0, 98.0]));
    let file = json!({"name": "p.csv", "content": "date,close,split\n2024-01-01,8,1\n2024-01-02,8,2\n"});
    assert_eq!(
        server.ok("POST /v1/prices", json!({"prices": [file], "read": {"closes": "raw"}}))["bars"][0]["closes"][0],
        4.0
    );
}

#[test]
fn jobs_are_bounded_and_can_be_cancelled() {
    let server = Server::memory(&[]);
    assert_eq!(server.call("POST /v1/backtests", json!({"runs": 100_000, "rounds": 1_000_000})).0, 422);
    let jobs = [(); 8].map(|()| server.ok("POST /v1/backtests", json!({"runs": 20_000})));
    assert_eq!(server.call("POST /v1/backtests", "").0, 429);
    for job in &jobs {
        server.ok(&format!("DELETE {}", path_of(job)), "");
        assert_eq!(server.get(&path_of(job))["status"], "cancelled");
    }
    eventually(|| server.call("POST /v1/backtests", json!({"runs": 1, "rounds": 1})).0 == 202);
}

#[test]
fn series_hold_each_bar_and_a_server_bounds_them() {
    let server = Server::memory(&[]);
    let (csv, _) = succeeds(&["simulate", "--as-prices", "--scale", "0.001", "--rounds", "200"]);
    let request = json!({"prices": [{"name": "p.csv", "content": csv}], "policy": "adaptive", "series": "plain"});
    let result = result_of(&server, &server.ok("POST /v1/backtests", request));
    let (series, score) = (&result["series"]["policies"]["adaptive"], &result["policies"]["adaptive"]);
    assert_eq!((&series["equity"][0], &series["equity"][200]), (&json!(1.0), &score["equity"]));
    assert_eq!(series["trades"]["side"].as_array().unwrap().len(), score["trades"]);
    assert_eq!(result["series"]["settings"]["assets"], result["assets"]);

    let sparse: String = (0..3_000).map(|bar| format!("{},A{},1\n", 1_700_000_000 + 60 * bar, bar % 1_000)).collect();
    let wide = json!([{"name": "p.csv", "content": format!("time,symbol,close\n{sparse}")}]);
    let request = json!({"prices": wide, "join": "any", "portfolio": {}, "series": "base64"});
    let (status, refusal) = send(server.request("POST /v1/backtests").json(&request));
    assert!(status == 422 && refusal["detail"].as_str().unwrap().contains("your own machine"), "{refusal}");
}
