//! The learners' pages list every constant as the code has it.

/// Returns the row that each constant must have in its page's table.
fn rows(source: &str) -> Vec<String> {
    let mut comment = String::new();
    let row = |line: &str| {
        if let Some(words) = line.strip_prefix("///") {
            comment += words;
        }
        let (name, rest) = line.strip_prefix("pub const ")?.split_once(':')?;
        let value = rest.split_once(" = ")?.1.trim_end_matches(';').trim_matches(['[', ']', '(', ')']);
        let basis =
            comment.find("Derived: ").or(comment.find("Tuned ")).unwrap_or_else(|| panic!("{name} has no basis"));
        let row = format!("| `{name}` | {} | {} |", value.replace('_', ""), &comment[basis..]);
        comment.clear();
        Some(row)
    };
    source.lines().filter_map(row).collect()
}

#[test]
fn each_constant_is_marked_as_derived_or_tuned_and_its_page_agrees() {
    let read = |path: String| std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let pages = [
        ("learners/adaptive", "adaptive"),
        ("learners/bandit", "bandit"),
        ("decision", "costs"),
        ("portfolio", "portfolio-method"),
    ];
    for (module, page) in pages {
        let source = read(format!("crates/policy/src/{module}/constants.rs"));
        let (rows, page) = (rows(&source), read(format!("docs/{page}.md")));
        assert_eq!(rows.len(), source.matches("const ").count());
        let (equations, table) = page.split_once("| constant | value | basis |\n|---|---|---|\n").unwrap();
        assert_eq!(table.lines().take_while(|line| line.starts_with('|')).collect::<Vec<_>>(), rows);
        let unused: Vec<_> =
            rows.iter().filter_map(|row| row.split('`').nth(1)).filter(|name| !equations.contains(name)).collect();
        assert!(unused.is_empty(), "the page of {module} does not say what these do: {unused:?}");
    }
}
