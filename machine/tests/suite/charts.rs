//! One chart of several shots, from every kind of log.

use esofs_host::{Limits, Script, Settings};

const KEPT: &str = include_str!("version_1/shot.csv");

fn chart(files: &[(&str, &[u8])]) -> Result<String, String> {
    let files: Vec<_> =
        files.iter().map(|&(path, bytes)| (path.to_owned(), bytes.to_vec())).collect();
    let host = Script::new("").host(Settings::new(Limits::RUN));
    esofs_machine::chart(&files, &host).map_err(|errors| errors[0].render(false))
}

/// The name, the time, the yield and the peak.
#[track_caller]
fn legend(bytes: &[u8]) -> String {
    let chart = chart(&[("f", bytes)]).unwrap();
    chart
        .lines()
        .filter(|line| !line.starts_with('<'))
        .skip(3)
        .take(4)
        .collect::<Vec<_>>()
        .join(" | ")
}

/// Three samples ten seconds apart, and one of the drips after them.
fn slog() -> Vec<u8> {
    let mut header = vec![0; 512];
    header[..16].copy_from_slice(b"SHOT\x05\x1a\x00\x02\xfa\x00\x00\x00\xff\x1f\x00\x00");
    header[60..64].copy_from_slice(b"<Hi>");
    header[114..118].copy_from_slice(b"Fill");
    header[458] = 1;
    let sample = |[tick, bar, grams, system]: [u16; 4]| {
        [tick, 930, 930, 0, bar, 200, 0, 0, 0, grams, 0, 0, system]
    };
    let samples =
        [[0, 0, 0, 0], [40, 91, 100, 0], [80, 80, 350, 0], [88, 0, 360, 0x10]].map(sample);
    header.into_iter().chain(samples.into_iter().flatten().flat_map(u16::to_le_bytes)).collect()
}

#[test]
fn every_kind_of_log_gives_its_time_its_yield_and_its_peak() {
    let logs = [
        &b"espresso_elapsed {0.1 10 20}\nespresso_pressure {0 9.1 8}\nespresso_flow {4 2 2}\nespresso_weight {0 10 36}\n\
           espresso_temperature_basket {90 91 92}\nsettings {scale \0 profile_title <Hi>}\nnotes {"[..],
        br#"{"elapsed": ["0.1", "10", "20"], "pressure": {"pressure": ["0", "9.1", "8"]},
           "totals": {"weight": ["0", "10", "36"]}, "profile": {"title": "<Hi>"}}"#,
        br#"{"profile": "<Hi>", "samples": [{"t": 900, "cp": 0, "v": 0}, {"t": 10000, "cp": 9.1, "v": 10}, {"t": 20000, "cp": 8, "v": 36}]}"#,
        br#"{"profile": {"name": "<Hi>"}, "datapoints": {"timeInShot": [2, 100, 200], "pressure": [0, 91, 80], "shotWeight": [0, 100, 360]}}"#,
        br#"{"profile": {"name": "<Hi>"}, "datapoints": [{"timeInShot": 200, "pressure": 9.1}, {"timeInShot": 20000, "shotWeight": 36}]}"#,
        &slog(),
    ];
    for log in logs {
        assert_eq!(legend(log), "f: &lt;Hi&gt; | 20.0 s | 36.0 g | 9.1 bar");
    }
    assert!(chart(&[("f", &slog())]).unwrap().contains("\nFill\n"));
    assert_eq!(
        legend(br#"{"samples": [{"t": 0, "v": 0}, {"t": 9000, "v": 0, "ev": 30}]}"#),
        "f | 9.0 s | ≈ 30.0 g | –"
    );
}

#[test]
fn a_shot_kept_by_the_first_release_opens_also_from_a_spreadsheet() {
    let resaved =
        format!("\u{feff}{}", KEPT.replace(',', ";").replace('\n', "\r\n").replace("0.", "0,"));
    for text in [KEPT, &resaved, &KEPT.replace(",92.998,", ",NaN,")] {
        assert_eq!(legend(text.as_bytes()), "f: short.beans | 2.0 s | 1.4 g | 7.8 bar");
    }
}

#[test]
fn shots_are_aligned_at_the_start_of_the_pump() {
    let [early, late] = [
        &b"CALL wait ( 0.5 ) CALL run_flow ( 4 , 9 )"[..],
        b"CALL wait ( 100 ) CALL run_flow ( 4 , 9 )",
    ];
    let chart = chart(&[("early", early), ("late", late)]).unwrap();
    let pressure = |colour| {
        let lines = chart.lines().filter(|line| line.contains(colour) && line.len() > 500);
        lines.map(|line| line.split("points=").nth(1).unwrap()).next().unwrap()
    };
    assert_eq!(pressure("#006BB0"), pressure("#D55E00"));
}

#[test]
fn anything_else_is_refused_with_its_cause() {
    let mut newer = slog();
    newer[4] = 6;
    for (bytes, cause) in [
        (&slog()[..300], "cut short"),
        (&slog()[..540], "fewer than two samples"),
        (&newer, "version 6"),
        (KEPT.replace("version 1", "version 2").as_bytes(), "version 2"),
        (
            KEPT.replace("\n0.1,", "\nsoon,").as_bytes(),
            "`time_s` should be a number, and is `soon`\n  at f:8:1",
        ),
        (br#"{"phases": []}"#, "esofs import"),
        (br#"{"samples": [{"t": 1}, {"t": {}}]}"#, "sample 2"),
        (b"espresso_elapsed {1 2", "never closed"),
        (b"Dear diary", "no kept shot"),
        (b"CALL brew", "not a function"),
    ] {
        let said = chart(&[("f", bytes)]).unwrap_err();
        assert!(said.contains(cause), "{said}");
    }
}
