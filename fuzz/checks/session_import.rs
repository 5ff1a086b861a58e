//! Any bytes give an error, or a session that can be stored, exported again and continued.

use sbetc::internals::{Export, Session};

/// Returns whether the bytes were imported.
pub fn check(bytes: &[u8]) -> bool {
    let Ok(export) = Export::parse(bytes) else { return false };
    let mut steps = Vec::new();
    let Ok(mut session) = export.replay(|record, _| steps.push(record.clone().into())) else { return false };
    let signal = session.signal();
    assert!(signal.predictions.iter().chain(&signal.std_devs).flatten().all(|value| value.is_finite()));

    let settings = serde_json::from_slice(&serde_json::to_vec(session.settings()).unwrap()).unwrap();
    let mut restored = Session::restore(settings, &session.snapshot().unwrap()).unwrap();
    assert_eq!((restored.signal(), restored.warnings()), (signal.clone(), session.warnings()));

    let mut again = Export::new((**session.settings()).clone(), None, session.rounds());
    again.steps = steps;
    let imported = Export::parse(&serde_json::to_vec(&again).unwrap()).unwrap().replay(|_, _| {}).unwrap();
    assert_eq!(imported.signal(), signal);

    assert_eq!(restored.advance(None), session.advance(None));
    true
}
