//! Mistakes on the command line, and `inspect`.

use crate::support::{fails, succeeds};

#[test]
fn flags_are_never_silently_ignored() {
    for flag in [["--signals", "out.csv"], ["--assets", "A,B"], ["--date-order", "dmy"]] {
        assert!(fails(&[&["backtest", "--runs", "1"], &flag[..]].concat()).contains("--prices"), "{flag:?}");
    }
    let (_, warnings) = succeeds(&["backtest", "--runs", "1", "--rounds", "9", "--flip-at", "50"]);
    assert!(warnings.contains("change of regime"), "{warnings}");
}

#[test]
fn a_backtest_never_overwrites_its_prices() {
    let folder = tempfile::tempdir().unwrap();
    let (path, prices) = (folder.path().join("p.csv").display().to_string(), succeeds(&["simulate", "--as-prices"]).0);
    std::fs::write(&path, &prices).unwrap();
    for flag in ["--signals", "--report"] {
        assert!(fails(&["backtest", "--prices", &path, flag, &path]).contains("another name"));
    }
    assert!(std::fs::read_to_string(&path).unwrap() == prices);
}

#[test]
fn inspect_prints_the_joined_closes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.csv").display().to_string();
    std::fs::write(&path, "Datum;A;B;C\n14.03.2024;1,5;2;3\n13.03.2024;1,25;4;5\n").unwrap();
    let (closes, _) = succeeds(&["inspect", &path, "--csv", "--assets", "C, A"]);
    assert_eq!(closes, "time,C,A\n2024-03-13T00:00:00Z,5.0,1.25\n2024-03-14T00:00:00Z,3.0,1.5\n");
    assert!(fails(&["inspect", &path, "--column", "D"]).contains(r#""A", "B", "C""#));
}

#[test]
fn a_mistyped_database_url_keeps_its_password() {
    for store in ["postgres:/sbetc:hunter2@db/sbetc", "sbetc:hunter2@db/sbetc", "host=db password=hunter2"] {
        for command in [&["serve", "--listen", "127.0.0.1:0"][..], &["backup", "copy.db"]] {
            let error = fails(&[command, &["--store", store]].concat());
            assert!(error.contains("postgres://") && !error.contains("hunter2"), "{error}");
        }
    }
}
