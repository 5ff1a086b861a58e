//! Any bytes give an error, or a session that can be stored, exported again and continued.

use sbetc_session::{Record, Session};
use sbetc_wire::{Export, StepExporter};

/// Returns whether the bytes were imported.
pub fn check(bytes: &[u8]) -> bool {
    let Ok(export) = Export::parse(bytes) else { return false };
    let mut records = Vec::new();
    let keep = |record: &Record, _: &Session| records.push(record.clone());
    let Ok(mut session) = export.replay(|| "fuzzed".into(), None, keep) else { return false };
    let signal = session.signal().clone();
    assert!(signal.predictions.iter().chain(&signal.std_devs).flatten().all(|value| value.is_finite()));

    let mut restored = Session::restore(session.first_settings().clone(), Some(session.snapshot().unwrap())).unwrap();
    restored.resume(session.pending().clone());
    assert_eq!((restored.signal(), restored.warnings()), (&signal, session.warnings()));

    let (first, recorded) = (session.first_settings(), records.last().map(|record| &record.next));
    let mut again = Export::new([first, session.settings()], None, recorded, session.pending());
    let mut exporter = StepExporter::new(first.clone());
    again.steps = records.into_iter().map(|record| exporter.step(record)).collect();
    let imported =
        Export::parse(&serde_json::to_vec(&again).unwrap()).unwrap().replay(String::new, None, |_, _| {}).unwrap();
    // An import counts the signal's revisions afresh.
    let mut pending = session.pending().clone();
    pending.amendments.revisions = imported.pending().amendments.revisions;
    assert_eq!((imported.signal(), imported.pending()), (&signal, &pending));

    let advance = |session: &mut Session| session.simulated_step(None).and_then(|step| session.apply(step));
    assert_eq!(advance(&mut restored), advance(&mut session));
    true
}
