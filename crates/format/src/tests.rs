//! Golden bytes. A failure here means that stored data would change: add a version, and leave these as they are.

use sbetc_base::time::Time;
use sbetc_policy::{Arms, Decision, Handover, Holding, Phase, Sizing, Target, Terms, Totals};
use sbetc_session::account::Fill;
use sbetc_session::account::{Account, Extremes, Position};
use sbetc_session::broker::Broker;
use sbetc_session::timing::Averages;
use sbetc_session::{
    Adjustment, AdjustmentKind, Alert, Amendments, Archive, AwaitedRound, Balances, Booking, Changes, Close,
    CurvePoint, Evidence, ExpiredCurve, Floor, LateReward, LogOffset, Mode, Notice, Part, Pending, Quotes, Record,
    Rewind, Roster, Round, Schedule, Signal, Snapshot, Stamps, Tape, Waiting,
};

use super::*;

const ARMS: Arms = Arms::trading(3, false);

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect()
}

fn terms() -> Terms {
    let sizing = Some(Sizing { annual_volatility: 0.25, max_leverage: 2.0, bars_per_year: Some(252.0) });
    Terms { cost: 0.5, asset_costs: vec![None, Some(0.125), None], borrow_fee: 0.75, sizing, max_weight: None }
}

fn closes() -> Vec<Option<Close>> {
    vec![Some(Close::at(1.5)), None, Some(Close { price: 2.0, split: 4.0, dividend: 0.5, funding: 0.0 })]
}

/// It has only what version 2 could store.
fn record() -> Record {
    let (time, decision) = (Some(Time(1_000)), Decision { arm: 2, phase: Phase::Exploit, size: 0.5, changed: true });
    let advised = Decision { arm: 3, phase: Phase::Explore, size: 0.0, changed: false };
    let target = Target::reached_from(&[], vec![Holding { asset: 2, weight: 0.5 }]);
    Record {
        late_rewards: vec![LateReward { round: 6, reward: -1.0 }],
        terms: Some(terms()),
        changes: None,
        mode: Mode::WarmUp,
        is_late: false,
        unavailable: Vec::new(),
        time,
        quotes: Quotes::Closes(closes()),
        features: vec![None, Some(3.0)],
        round: Some(Round {
            is_overridden: true,
            was_advised_late: false,
            booking: None,
            context: vec![1.0, 0.0, -1.0],
            advised,
            played: 1,
            reward: None,
            cost: 0.25,
        }),
        alerts: vec![
            Alert::MissingPrice { asset: 1 },
            Alert::SuspectJump { asset: 2, value: -1.0, usual: Some(0.5) },
            Alert::SuspectTime { time: Time(9) },
            Alert::Gap { from: Time(1), to: Time(8), bar_nanos: 2 },
            Alert::PricesAsContext,
        ],
        net_reward: 8.0,
        benchmarks: vec![16.0],
        equity: Some(1.25),
        next: Signal { round: 8, time, decision, target, predictions: Some(vec![0.5]), std_devs: None },
    }
}

fn roster() -> Roster {
    Roster::new(["a", "b", "c"].map(String::from).into(), vec![1])
}

fn adjustments() -> Vec<Adjustment> {
    let holdings =
        AdjustmentKind::Holdings(vec![Holding { asset: 0, weight: -1.0 }, Holding { asset: 1, weight: 0.25 }]);
    vec![
        Adjustment { kind: holdings, prices: vec![(0, 2.0)] },
        Adjustment { kind: AdjustmentKind::Settlement(vec![1]), prices: vec![(1, 0.0)] },
    ]
}

/// It has only what version 3 could store.
fn record_with_an_account() -> Record {
    let (mut record, price) = (record(), Some(2.0));
    let fill = Fill {
        asset: 0,
        from: 0.0,
        to: -1.0,
        log_move: 0.5,
        slippage: 0.25,
        price,
        cost: 0.125,
        fee: 4.0,
        profit: 8.0,
    };
    record.terms.as_mut().unwrap().max_weight = Some(0.25);
    record.changes =
        Some(Box::new(Changes { roster: Some(roster()), is_paused: Some(true), adjustments: adjustments() }));
    (record.mode, record.unavailable) = (Mode::Missed, vec![2]);
    record.quotes = Quotes::Closes(vec![Some(Close { funding: -0.5, ..Close::at(1.5) }), None, None]);
    record.round.as_mut().unwrap().booking =
        Some(Booking { fills: vec![fill], held: vec![Holding { asset: 0, weight: 1.0 }] });
    record.alerts = vec![Alert::StaleHolding { asset: 2, rounds: 10 }, Alert::MissingFeature { feature: 1 }];
    record
}

#[test]
fn a_version_4_record_keeps_its_bytes() {
    let (mut record, written_at) = (record_with_an_account(), Some(Time::from_millis(77)));
    (record.is_late, record.round.as_mut().unwrap().was_advised_late) = (true, true);
    record.alerts =
        vec![Alert::LateSignal, Alert::MixedStamps, Alert::LongBars { bar_nanos: 9, interval: "5m".parse().unwrap() }];
    let mut encoder = SegmentEncoder::new(written_at);
    encoder.push(&record, record.time).unwrap();
    let bytes = encoder.take(true);
    assert_eq!(
        hex(&bytes),
        concat!(
            "80000401019a010106000000000000f0bf01000000000000e03f030001000000000000c03f00000000000000e83f01000000",
            "000000d03f0000000000000040010000000000806f4001d00f010303000000000000f83f000000000000f03f000000000000",
            "0000000000000000e0bf00000200010000000000000840010003000000000000f03f0000000000000000000000000000f0bf",
            "030000000100000000000000d03f030708091202356d000000000000204001000000000000304001000000000000f43f0802",
            "0102000000000000e03f010101000000000000e03f000001000000000000d03f010103016101620163010101010200020002",
            "0103000000000000d03f01000000000000000040010101010100000000000000000101020101010000000000000000000000",
            "00000000f0bf01000000000000e03f000000000000d03f010000000000000040000000000000c03f00000000000010400000",
            "000000002040010001010203000000000000e03f01020003000000000000e03f0101"
        )
    );
    assert_eq!(
        decode_segment(&bytes, ARMS).unwrap(),
        [Entry { latest_time: record.time, record, ends_request: true, written_at }]
    );
}

#[test]
fn version_3_records_are_read() {
    let record = record_with_an_account();
    let bytes = unhex(concat!(
        "800003010106000000000000f0bf01000000000000e03f030001000000000000c03f00000000000000e83f01000000000000",
        "d03f0000000000000040010000000000806f4001d00f010303000000000000f83f000000000000f03f000000000000000000",
        "0000000000e0bf00000200010000000000000840010003000000000000f03f0000000000000000000000000000f0bf030000",
        "000100000000000000d03f0205020a0601000000000000204001000000000000304001000000000000f43f08020102000000",
        "000000e03f010101000000000000e03f000001000000000000d03f0101030161016201630101010102000200020103000000",
        "000000d03f0100000000000000004001010101010000000000000000010102010101000000000000000000000000000000f0",
        "bf01000000000000e03f000000000000d03f010000000000000040000000000000c03f000000000000104000000000000020",
        "40010001010203000000000000e03f01020003000000000000e03f"
    ));
    assert_eq!(
        decode_segment(&bytes, ARMS).unwrap(),
        [Entry { latest_time: record.time, record, ends_request: true, written_at: None }]
    );
}

#[test]
fn version_2_records_are_read() {
    let bytes = unhex(concat!(
        "800002010106000000000000f0bf01000000000000e03f030001000000000000c03f00000000000000e83f01000000000000",
        "d03f0000000000000040010000000000806f4001d00f010301000000000000f83f0002000000000000004000000000000010",
        "40000000000000e03f0200010000000000000840010103000000000000f03f0000000000000000000000000000f0bf030000",
        "000100000000000000d03f0500010102000000000000f0bf01000000000000e03f0212030210040400000000000020400100",
        "0000000000304001000000000000f43f08020102000000000000e03f010101000000000000e03f0000"
    ));
    assert_eq!(
        decode_segment(&bytes, ARMS).unwrap(),
        [Entry { record: record(), latest_time: Some(Time(1_000)), ends_request: true, written_at: None }]
    );
}

/// The bytes are from a store that the release wrote: base prices of 100 and 50, then a round at 200 and 50.
#[test]
fn version_1_records_are_read() {
    let bytes = unhex(concat!(
        "000180a8d6b90701020000000000005940000000000000494000000000000000000000000000000000000000000000000000",
        "000000020000000000000000000000000000000001000000000180a8d6b907010180d0acf30e010200000000000069400000",
        "00000000494002ef39fafe422ee63f0000000000000000000000ef39fafe422ee63f000000000000d03fde73f4fd855cdc3f",
        "02ef39fafe422ee63f000000000000000002010000000180d0acf30e"
    ));
    let entries = decode_segment(&bytes, Arms::trading(2, false)).unwrap();
    let [base, round] = [&entries[0].record, &entries[1].record];
    assert_eq!(
        (base.number(), &base.quotes, base.time),
        (None, &Quotes::of_prices(&[100.0, 50.0]), Some(Time(1_000_000_000)))
    );
    let Round { context, played, reward, cost, .. } = round.round.clone().unwrap();
    assert_eq!(
        (context, played, reward, cost),
        (vec![std::f64::consts::LN_2, 0.0], 0, Some(std::f64::consts::LN_2), 0.25)
    );
    assert_eq!(
        (round.next.round, round.next.decision),
        (2, Decision { arm: 1, phase: Phase::Explore, size: 1.0, changed: true })
    );
}

/// It has only what version 1 could store.
fn pending() -> Pending {
    Pending {
        terms: Some(terms()),
        waiting: Some(Waiting {
            time: Time(1_000),
            closes: closes(),
            features: vec![Some(1.0), None],
            mode: Mode::Live,
            played: None,
            unavailable: Vec::new(),
            opened: None,
        }),
        late_rewards: vec![LateReward { round: 6, reward: -1.0 }],
        rewinds: vec![Rewind { number: 3, from_round: 9, to_round: 7 }],
        inbox_hash: Some([7; 32]),
        ..Pending::default()
    }
}

/// It has only what version 2 could store.
fn amended_pending() -> Pending {
    let mut pending = Pending { inbox_hash: None, ..pending() };
    pending.terms.as_mut().unwrap().max_weight = Some(0.25);
    let waiting = pending.waiting.as_mut().unwrap();
    (waiting.mode, waiting.played, waiting.unavailable) = (Mode::Missed, Some(3), vec![0]);
    pending.amendments = Amendments {
        roster: Some(roster()),
        undone_names: vec!["d".into()],
        is_paused: true,
        is_resumed: false,
        adjustments: adjustments(),
        signal: Some(record().next),
        revisions: 5,
    };
    pending
}

/// It has only what version 3 could store.
fn timed_pending() -> Pending {
    let mut pending = Pending {
        schedule: Some(Schedule { bar_interval: "1d".parse().ok(), close_after_ms: Some(1_500), keep_rounds: None }),
        stamps: Stamps { of_assets: vec![None, Some(Time(3))], ahead: Some(Time(4)) },
        notices: vec![Notice { round: 5, code: "c".into(), asset: Some("a".into()), detail: "d".into() }],
        revised_at: Some(Time(6)),
        ..amended_pending()
    };
    pending.waiting.as_mut().unwrap().opened = Some(Time(2));
    pending
}

#[test]
fn what_is_pending_keeps_its_bytes_and_version_3_is_read() {
    let version_3 = concat!(
        "0301000000000000e03f030001000000000000c03f00000000000000e83f01000000000000d03f0000000000000040010000",
        "000000806f4001d00f0301000000000000f83f000200000000000000400000000000001040000000000000e03f0201000000",
        "000000f03f00000106000000000000f0bf010309070001000000000000d03f01010301000103016101620163010101016401",
        "0002000200020103000000000000d03f0100000000000000004001010101010000000000000000010801d00f020102000000",
        "000000e03f01010203000000000000e03f01020003000000000000e03f0101000000000000e03f00050104010102316401dc",
        "0b020001060108010501630101610164010c"
    );
    assert_eq!(decode_pending(&unhex(version_3)).unwrap(), timed_pending());
    let mut pending =
        Pending { floor: Floor { round: 300, time: Some(Time(7)), warm_up_rounds: 9 }, ..timed_pending() };
    pending.schedule.as_mut().unwrap().keep_rounds = Some(5);
    let bytes = encode_pending(&pending).unwrap().unwrap();
    assert_eq!(hex(&bytes), format!("04{}0105ac02010e09", &version_3[2..]));
    assert_eq!(decode_pending(&bytes).unwrap(), pending);
}

#[test]
fn version_2_of_what_is_pending_is_read() {
    let bytes = unhex(concat!(
        "0201000000000000e03f030001000000000000c03f00000000000000e83f01000000000000d03f0000000000000040010000",
        "000000806f4001d00f0301000000000000f83f000200000000000000400000000000001040000000000000e03f0201000000",
        "000000f03f00000106000000000000f0bf010309070001000000000000d03f01010301000103016101620163010101016401",
        "0002000200020103000000000000d03f0100000000000000004001010101010000000000000000010801d00f02010200000000",
        "0000e03f01010203000000000000e03f01020003000000000000e03f0101000000000000e03f0005"
    ));
    assert_eq!(decode_pending(&bytes).unwrap(), amended_pending());
}

#[test]
fn version_1_of_what_is_pending_is_read() {
    let bytes = unhex(concat!(
        "0101000000000000e03f030001000000000000c03f00000000000000e83f01000000000000d03f0000000000000040010000",
        "000000806f4001d00f0301000000000000f83f000200000000000000400000000000001040000000000000e03f0201000000",
        "000000f03f00000106000000000000f0bf010309070107070707070707070707070707070707070707070707070707070707",
        "07070707"
    ));
    assert_eq!(decode_pending(&bytes).unwrap(), pending());
}

#[test]
fn settings_keep_their_text() {
    let text = concat!(
        r#"{"id":"s","assets":["a","b"],"policy":"sb-etc","window":3,"lambda":0.5,"cost":0.25,"short":true,"#,
        r#""asset_costs":[null,0.5],"borrow_fee":0.1,"sizing":{"annual_volatility":0.2,"max_leverage":1.0,"bars_per_year":null},"#,
        r#""features":["f"],"standardize":true,"reward_wait":4,"fill_delay":1,"portfolio":true,"max_weight":0.5,"asset_features":["g"],"#,
        r#""bar_interval":"5m","close_after_ms":1500}"#
    );
    assert_eq!(encode_settings(&decode_settings(text.as_bytes()).unwrap()).unwrap(), text.as_bytes());
}

#[test]
fn a_webhook_keeps_its_text() {
    let text = concat!(
        r#"{"target":{"url":"https://a.example/","key":[1,2],"is_text":false},"nonce":"n","cursor":8,"rewinds_seen":1,"#,
        r#""correction":3,"announced":[2,0.5],"delivered":4,"first_attempt_ms":5,"failures":6,"#,
        r#""last_delivery":{"id":"m","round":2,"at_ms":7},"last_error":{"detail":"d","at_ms":9}}"#
    );
    let latest = text.replace("false}", r#"false,"latest_only":true,"tells_of_silence":true}"#).replace(
        "9}}",
        r#"9},"revisions_seen":1,"announced_weights":[[0,0.5]],"is_resuming":true,"silence_told_ms":3}"#,
    );
    for text in [text, &latest] {
        assert_eq!(encode_webhook(&decode_webhook(text.as_bytes()).unwrap()).unwrap(), text.as_bytes());
    }
}

#[test]
fn a_remembered_answer_keeps_its_bytes() {
    let reply = ReplyV1 { fingerprint: [7; 32], status: 201, location: Some("/s"), is_compressed: false, body: b"{}" };
    let bytes = encode_reply(&reply).unwrap();
    assert_eq!(hex(&bytes), format!("01{}c90101022f73007b7d", "07".repeat(32)));
    assert_eq!(decode_reply(&bytes).unwrap(), reply);
}

#[test]
fn a_snapshot_keeps_its_envelope_and_older_ones_are_passed_over() {
    let snapshot = Snapshot(vec![Part { version: 1, bytes: vec![7, 8] }, Part { version: 300, bytes: Vec::new() }]);
    let bytes = encode_snapshot(&snapshot).unwrap();
    assert_eq!(bytes, b"snapshot 3:\x01\x02\x07\x08\xac\x02\x00");
    assert_eq!(decode_snapshot(&bytes).unwrap(), Some(snapshot));
    assert_eq!(decode_snapshot(b"snapshot 2:\x05").unwrap(), None);
}

fn balances() -> Balances {
    let goal = |asset| Holding { asset, weight: 0.5 };
    let position = Position {
        asset: 1,
        weight: 0.5,
        ordered_weight: 1.0,
        profit: 2.0,
        growth: 4.0,
        valued_at: 8.0,
        weight_before_move: 16.0,
    };
    let account =
        Account::reopen(true, f64::NEG_INFINITY, vec![position], Extremes { log_peak: 1.0, max_drawdown: 0.25 });
    let totals = Totals { gross_reward: 1.0, net_reward: 0.5, costs: 0.25, sides_traded: 3 };
    let player = Handover {
        terms: Terms { max_weight: Some(0.5), ..terms() },
        totals,
        last_played: Some(2),
        missing: vec![true],
    };
    let averages = Averages { bars: 5, weight: 1.0, mean_return: 2.0, variance: 4.0 };
    Balances {
        round: 7,
        base_offset: Some(LogOffset(1)),
        signal: record().next,
        last_mode: Mode::Missed,
        is_signal_late: false,
        roster: Some(roster()),
        is_paused: true,
        tape: Tape {
            last_prices: Some(vec![None, Some(2.0)]),
            first_time: Some(Time(1)),
            latest_time: Some(Time(2)),
            spans: 6,
        },
        broker: Broker { account, due: vec![goal(0)], delayed: [vec![], vec![goal(2)]].into() },
        buy_and_hold: vec![0.125],
        evidence: Evidence { assets: vec![averages], rounds: 4, sum: 1.0, squares: 2.0, expected_squares: 4.0 },
        awaited: vec![AwaitedRound { round: 6, arm: 1, derived: Some(0.5) }],
        relearned_after: Some(3),
        baselines: vec![Handover { terms: Terms::default(), last_played: None, ..player.clone() }],
        player,
    }
}

#[test]
fn an_archive_and_its_curve_keep_their_bytes() {
    let archive = || Archive { balances: balances(), snapshot: Snapshot(vec![Part { version: 9, bytes: vec![1, 2] }]) };
    let bytes = encode_archive(archive()).unwrap();
    assert_eq!(
        hex(&bytes),
        concat!(
            "6172636869766520313a0701010801d00f020102000000000000e03f01010203000000000000e03f01020003000000000000",
            "e03f0101000000000000e03f0000010001030161016201630101010102000100000000000000400102010406010000000000",
            "00f0ff0101000000000000e03f000000000000f03f0000000000000040000000000000104000000000000020400000000000",
            "003040000000000000f03f000000000000d03f0100000000000000e03f02000102000000000000e03f01000000000000c03f",
            "0105000000000000f03f0000000000000040000000000000104004000000000000f03f000000000000004000000000000010",
            "4001060101000000000000e03f0103000000000000e03f030001000000000000c03f00000000000000e83f01000000000000",
            "d03f0000000000000040010000000000806f4001000000000000e03f000000000000f03f000000000000e03f000000000000",
            "d03f03010201010100000000000000000000000000000000000000000000000000f03f000000000000e03f000000000000d0",
            "3f03000101736e617073686f7420333a09020102"
        )
    );
    assert_eq!(format!("{:?}", decode_archive(&bytes).unwrap()), format!("{:?}", archive()));

    let point = CurvePoint { round: 4, time: Some(Time(3)), equity: Some(2.0), net_reward: 0.5, benchmarks: vec![1.0] };
    let bytes = encode_curve(ExpiredCurve(vec![point.clone()])).unwrap();
    assert_eq!(hex(&bytes), "637572766520313a01040106010000000000000040000000000000e03f01000000000000f03f");
    assert_eq!(decode_curve(&bytes).unwrap().0, [point]);
}
