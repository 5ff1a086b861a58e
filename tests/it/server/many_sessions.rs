use serde_json::{Value, json};

use super::harness::Server;

const STEPS: &str = "POST /v1/steps";

#[test]
fn each_entry_succeeds_or_fails_alone_as_on_its_own_route() {
    let (server, single) = (Server::memory(&[]), Server::memory(&[]));
    for (server, id) in [&server, &single].into_iter().flat_map(|server| [(server, "a"), (server, "b")]) {
        server.ok("POST /v1/sessions", json!({"id": id}));
    }
    let entries = [
        ("steps", json!({"session": "a", "round": 1, "context": [1, 2]})),
        ("bars", json!({"session": "b", "asset": "stock1", "time": 60, "close": "1.5"})),
        ("steps", json!({"session": "a", "round": 2, "context": [1]})),
        ("steps", json!({"session": "none", "context": [1, 2]})),
        ("steps", json!({"session": "a", "round": 2, "context": [3, 4]})),
        ("steps", json!({"session": "a", "round": 9, "context": [3, 4]})),
        ("steps", json!({"session": "a", "contxet": [3, 4]})),
        ("bars", json!({"session": "b", "bars": [{"asset": "stock2", "time": 60, "close": 2}]})),
    ];
    let alone = |(route, entry): &(&str, Value)| match single
        .call(&format!("POST /v1/sessions/{}/{route}", entry["session"].as_str().unwrap()), entry)
    {
        (200, answer) => answer,
        (_, problem) => json!({"error": problem}),
    };
    let request = json!({"steps": entries.iter().map(|(_, entry)| entry).collect::<Vec<_>>()});
    for _retry in 0..2 {
        assert_eq!(server.ok(STEPS, &request)["results"], entries.iter().map(alone).collect::<Value>());
        assert_eq!(["a", "b"].map(|id| server.whole(id)), ["a", "b"].map(|id| single.whole(id)));
    }
    assert_eq!(server.call("POST /v1/sessions/b/steps", &entries[0].1).1["field"], "session");
    assert_eq!(server.ok(STEPS, json!({"steps": [7, {}]}))["results"][1]["error"]["field"], "session");
    assert_eq!(server.call(STEPS, json!({"steps": vec![0; 10_001]})).0, 413);
}

#[test]
fn requests_that_overlap_in_opposite_orders_learn_each_round_once() {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::start(&folder.path().join("store.db"), &[]);
    let ids: Vec<String> = (0..60).map(|number| format!("s{number}")).collect();
    ids.iter().for_each(|id| drop(server.ok("POST /v1/sessions", json!({"id": id}))));
    let (api, ids) = (&server.api, &ids);
    std::thread::scope(|scope| {
        for client in 0..4 {
            scope.spawn(move || {
                for round in 1..=10 {
                    let mut steps: Vec<Value> =
                        ids.iter().map(|id| json!({"session": id, "round": round, "context": [1, round]})).collect();
                    if client % 2 == 1 {
                        steps.reverse();
                    }
                    let answer = api.ok(STEPS, json!({"steps": steps}));
                    assert!(
                        answer["results"].as_array().unwrap().iter().all(|result| result["round"] == round),
                        "{answer}"
                    );
                }
            });
        }
    });
    assert!(server.get("/v1/sessions")["sessions"].as_array().unwrap().iter().all(|session| session["rounds"] == 10));
}

#[test]
fn more_sessions_than_run_at_once_are_answered_in_the_order_of_their_entries() {
    let server = Server::memory(&[]);
    let numbers = || (0..1_200).rev();
    numbers().for_each(|number| drop(server.ok("POST /v1/sessions", json!({"id": format!("s{number}")}))));
    let entry =
        |number, round| json!({"session": format!("s{number}"), "round": round, "context": [0, 0], "reward": number});
    let steps: Vec<Value> = (1..=2).flat_map(|round| numbers().map(move |number| entry(number, round))).collect();
    let answer = server.ok(STEPS, json!({"steps": steps}));
    let told = |value: &Value| (value["round"].as_u64(), value["reward"].as_f64());
    assert!(answer["results"].as_array().unwrap().iter().map(told).eq(steps.iter().map(told)));
}
