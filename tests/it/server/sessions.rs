use serde_json::{Value, json};

use super::harness::{Server, steps};

const STEP: &str = "POST /v1/sessions/s/steps";
const BATCH: &str = "POST /v1/sessions/s/batch";

fn with_session() -> Server {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s"}));
    server
}

#[test]
fn creating_again_gives_the_live_session_or_a_conflict() {
    let server = with_session();
    server.ok(STEP, json!({"context": [1, 2]}));
    let (status, session) =
        server.call("POST /v1/sessions", json!({"id": "s", "assets": ["stock1", "stock2"], "lambda": 0.1}));
    assert_eq!((status, &session["rounds"]), (200, &json!(1)));
    let (status, problem) = server.call("POST /v1/sessions", json!({"id": "s", "window": 3}));
    assert!(status == 409 && problem["detail"].as_str().unwrap().contains("window 10, not 3"), "{problem}");
    assert_eq!(server.call("POST /v1/sessions", "").0, 201);
    let first = server.get("/v1/sessions?limit=1");
    let second = server.get(&format!("/v1/sessions?limit=1&after={}", first["next"].as_str().unwrap()));
    assert_eq!((&second["sessions"][0]["id"], &second["next"]), (&json!("s"), &Value::Null));
    server.ok("DELETE /v1/sessions/s", "");
    assert_eq!(server.ok("POST /v1/sessions", json!({"id": "s"}))["rounds"], 0);
}

#[test]
fn bad_requests_name_the_cause_and_change_nothing() {
    let server = with_session();
    server.ok(BATCH, json!({"steps": steps(1, 40)}));
    let before = server.whole("s");
    for (route, body, status, cause) in [
        (STEP, r#"{"context": [1]}"#, 422, "context has 1 value,"),
        (STEP, r#"{"context": [1, "2"]}"#, 422, "context[1]"),
        (STEP, r#"{"context": [null, 2]}"#, 422, "context[0]"),
        (STEP, r#"{"context": [1, 2], "reward": null}"#, 422, "reward"),
        (STEP, r#"{"context": [1e155, 0]}"#, 422, "too large"),
        (STEP, r#"{"context": [1e999, 0]}"#, 422, "context[0]"),
        (STEP, r#"{"prices": [0, 1]}"#, 422, "positive"),
        (STEP, r#"{"context": {"stock1": 1}}"#, 422, "stock2"),
        (STEP, r#"{"context": [1, 2], "rewrad": 1}"#, 422, "rewrad"),
        (STEP, r#"{"context": [1, 2], "played": 3}"#, 422, "played"),
        (STEP, r#"{"context": [1, 2], "time": "noon"}"#, 422, "time"),
        (STEP, r#"{"context": [1, 2], "round": 1.5}"#, 422, "whole number"),
        (STEP, "[]", 422, "object"),
        (BATCH, "[]", 422, "steps"),
        ("POST /v1/sessions/import", "{}", 422, "export route"),
        (STEP, r#"{"context": [1, 2"#, 400, "not valid JSON"),
        (STEP, r#"{"round": 42, "context": [1, 2]}"#, 409, "future"),
        (STEP, r#"{"round": 7, "context": [1, 2]}"#, 409, "different context"),
        (BATCH, r#"{"steps": [{"context": [1, 2]}, {"context": [1]}]}"#, 422, "steps[1]"),
        (BATCH, r#"{"steps": [{"context": [1, 2]}, {"round": 41, "context": [3, 4]}]}"#, 409, "steps[1]"),
        ("POST /v1/sessions/s/advance", "", 409, "no simulated feed"),
        ("POST /v1/sessions/other/steps", r#"{"context": [1, 2]}"#, 404, "no session"),
        ("POST /v1/sessions", r#"{"lambda": 0}"#, 422, "fewer samples"),
        ("POST /v1/sessions", r#"{"window": 100000}"#, 422, "assets × window"),
        ("POST /v1/sessions", r#"{"policy": "oracle"}"#, 422, "simulated market"),
        ("POST /v1/sessions", r#"{"policy": null}"#, 422, "policy"),
        ("GET /v1/sessions/s/steps?limit=0", "", 422, "limit"),
        ("PUT /v1/sessions", "", 405, "method"),
        ("GET /v2", "", 404, "route"),
    ] {
        let (actual, problem) = server.call(route, body);
        assert!(actual == status && problem["detail"].as_str().unwrap().contains(cause), "{body}: {problem}");
        assert!(problem["code"] != "step_conflict" || problem["expected_round"] == 41, "{problem}");
    }
    assert_eq!(server.whole("s"), before);
}

#[test]
fn a_refusal_gives_the_path_of_its_field() {
    let server = with_session();
    for (route, body, field) in [
        (STEP, json!({"context": [1, "2"]}), "context[1]"),
        (STEP, json!({"prices": [1, 0]}), "prices[1]"),
        (STEP, json!({"context": [1, 2], "rewrad": 1}), "rewrad"),
        (BATCH, json!({"steps": [{"context": [1, 2]}, {"context": [1, 2], "played": 9}]}), "steps[1].played"),
        (BATCH, json!({}), "steps"),
        ("POST /v1/sessions", json!({"lambda": 0}), "lambda"),
        ("POST /v1/sessions", json!({"sizing": {"annual_volatility": 15}}), "sizing.annual_volatility"),
        ("POST /v1/sessions", json!({"feed": {"market": {"scale": 0}}}), "feed.market.scale"),
        ("PATCH /v1/sessions/s", json!({"cost": -1}), "cost"),
        (
            "POST /v1/sessions/s/bars",
            json!({"bars": [{"asset": "stock1", "time": 1, "close": 1, "split": "n/a"}]}),
            "bars[0].split",
        ),
        ("GET /v1/sessions/s/steps?limit=0", json!({}), "limit"),
    ] {
        let (status, problem) = server.call(route, body);
        assert!(
            status == 422 && problem["field"] == field && !problem["detail"].as_str().unwrap().contains('`'),
            "{problem}"
        );
    }
}

#[test]
fn any_recorded_step_gets_its_first_answer_again() {
    let server = with_session();
    let bar =
        |minute: usize| json!({"time": 1_700_000_000 + 60 * minute, "prices": [100 + minute % 7, 50 + minute % 11]});
    let batch = json!({"steps": (0..10_000).map(bar).collect::<Vec<_>>()});
    let first = server.ok(BATCH, &batch);
    assert_eq!(server.ok(BATCH, &batch), first);
    for minute in [0, 1, 137, 5_000, 9_999] {
        assert_eq!(server.ok(STEP, bar(minute)), first["results"][minute]);
    }
    assert_eq!(server.call(STEP, json!({"time": 1_700_000_060, "prices": [1, 1]})).0, 409);
    assert_eq!(server.call(STEP, json!({"time": 1_700_000_061, "prices": [1, 1]})).0, 409);
    let overlap = server.ok(BATCH, json!({"steps": [bar(9_999), bar(10_000), bar(10_000)]}));
    assert_eq!(overlap["results"][1], overlap["results"][2]);
    assert_eq!(server.get("/v1/sessions/s")["rounds"], 10_000);
}

#[test]
fn twenty_concurrent_posts_are_learned_once() {
    let server = with_session();
    let post = || server.api.clone();
    let threads =
        [(); 20].map(|()| post()).map(|api| std::thread::spawn(move || api.ok(STEP, r#"{"round":1,"context":[1,2]}"#)));
    let answers = threads.map(|thread| thread.join().unwrap());
    assert!(answers.iter().all(|answer| *answer == answers[0]));
    assert_eq!(server.get("/v1/sessions/s")["rounds"], 1);
}

#[test]
fn history_is_paged_and_keeps_names_as_text() {
    let server = Server::memory(&[]);
    server.ok("POST /v1/sessions", json!({"id": "s", "assets": ["=SUM(A1)", "a,b"]}));
    server.ok(BATCH, json!({"steps": steps(1, 5)}));
    let page = server.get("/v1/sessions/s/steps?after=2&limit=2");
    assert_eq!(json!([page["steps"][0]["round"], page["next"]]), json!([3, 4]));
    let csv = server.request("GET /v1/sessions/s/steps?format=csv").send().unwrap().text().unwrap();
    assert!(
        csv.starts_with("round,time,arm,action,asset,phase,reward,cost,'=SUM(A1),\"a,b\",equity,weight_=SUM(A1),")
            && csv.contains("\n1,,0,buy,'=SUM(A1),"),
        "{csv}"
    );
    let curve = server.get("/v1/sessions/s/curve?points=2");
    assert_eq!(curve["net_reward"][1], server.get("/v1/sessions/s")["totals"]["net_reward"]);
}

#[test]
fn an_export_continues_on_another_server() {
    let (source, target, path) = (with_session(), Server::memory(&[]), steps(2, 400));
    source.ok(BATCH, json!({"steps": path[..300]}));
    let mut export = source.get("/v1/sessions/s/export");
    assert_eq!(target.call("POST /v1/sessions/import", &export).0, 201);
    assert_eq!(target.call("POST /v1/sessions/import", &export).0, 409);
    let rest = json!({"steps": path[290..]});
    assert_eq!(target.ok(BATCH, &rest), source.ok(BATCH, &rest));
    assert_eq!(target.whole("s"), source.whole("s"));
    export["steps"].as_array_mut().unwrap().pop();
    assert!(
        target.call("POST /v1/sessions/import?id=cut", &export).1["detail"].as_str().unwrap().contains("incomplete")
    );
    export["version"] = json!(6);
    assert!(target.call("POST /v1/sessions/import?id=new", &export).1["detail"].as_str().unwrap().contains("newer"));
}
