//! A general bandit's tables.

use sbetc_prices::{FeatureFiles, ReadOptions, RewardTable, Selection, load_rewards};

use super::files;

fn read(rewards: &str, features: &[(&str, &str)]) -> Result<RewardTable, String> {
    let features = FeatureFiles { shared: files(features), of_assets: Vec::new() };
    load_rewards(&files(&[("r.csv", rewards)]), &features, &Selection::default(), &ReadOptions::default())
        .map_err(|error| error.to_string())
}

#[test]
fn rows_need_no_times_and_no_reward_passes_for_one() {
    for (csv, first) in [
        ("a,b\n0,1\n1,0\n0,0\n1,1\n", [0.0, 1.0]),
        ("round,a,b\n1,-2,0.5\n2,1,0\n3,0,0\n4,1,1\n", [-2.0, 0.5]),
        (",a,b\n0,7,8\n1,1,0\n2,0,0\n3,1,1\n", [7.0, 8.0]),
        ("a,b\n45001,1700000000\n45004,1700000050\n45009,1700000090\n45011,1700000100\n", [45_001.0, 1.7e9]),
        ("a;b\n0,5;1,25\n1;0\n0;0\n1;1\n", [0.5, 1.25]),
        ("a,b\nTrue,False\nFalse,False\nTrue,True\nFalse,True\n", [1.0, 0.0]),
    ] {
        let table = read(csv, &[]).unwrap_or_else(|cause| panic!("{csv}: {cause}"));
        assert_eq!(
            (&table.arms[..], table.rounds(), table.rewards_at(0)),
            (&["a".into(), "b".into()][..], 4, &first[..])
        );
        assert!(table.times.is_none(), "{csv}");
    }
}

#[test]
fn a_blank_row_of_features_keeps_its_place() {
    let table = read("a,b\n1,2\n3,\n5,6\n7,8\n", &[("f.csv", "hint\n\n\n30\n40\n")]).unwrap();
    assert_eq!(
        (table.rewards, table.features),
        (vec![1.0, 2.0, 5.0, 6.0, 7.0, 8.0], vec![None, Some(30.0), Some(40.0)])
    );
    assert_eq!(table.notes, ["dropped 1 row in which an arm has no reward"]);
}

#[test]
fn timed_rows_are_put_in_order_and_meet_only_earlier_features() {
    let features = [("f.csv", "date,hint\n2020-01-02,5\n2020-01-03 01:00,6\n")];
    let table = read("date,a,b\n2020-01-03,5,6\n2020-01-02,3,4\n2020-01-01,1,2\n", &features).unwrap();
    assert_eq!((table.rewards_at(0), &table.features[..]), (&[1.0, 2.0][..], &[None, Some(5.0), Some(5.0)][..]));
}

#[test]
fn tables_that_cannot_be_matched_are_refused() {
    let (timed, plain) = ("date,a,b\n2020-01-01,1,2\n2020-01-02,3,4\n", "a,b\n1,2\n3,4\n");
    for (rewards, features, cause) in [
        (timed, Some("hint\n1\n2\n"), "r.csv has times and f.csv has none"),
        (plain, Some("hint\n1\n2\n7\n"), "matched row by row"),
        (plain, Some("hint\n1\n"), "matched row by row"),
        ("date,a,b\n2020-01-01,1,2\n2020-01-01,3,4\n2020-01-02,3,4\n", None, "several rows at 2020-01-01"),
        ("0.5,0.25\n1,2\n3,4\n", None, "no header"),
        ("a\n1\n5\n", None, "only the arm"),
        ("a,b\n1,2\n3,4\n5,x\n", None, "line 4"),
    ] {
        let refusal = read(rewards, features.map(|csv| ("f.csv", csv)).as_slice()).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
