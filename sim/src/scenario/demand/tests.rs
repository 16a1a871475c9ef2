use std::collections::BTreeSet;

use glam::DVec3;
use proptest::prelude::*;
use unet_airspace::spec::{LonLat, NodeSpec};

use super::*;
use crate::scenario::tests::{mangled, seeded};

/// Nodes 1, 2, … in rows of `side`, 100 m apart, from 7° east and 45° north.
fn grid(side: u32) -> NetworkSpec {
    let node = |index: u32| NodeSpec {
        id: (index + 1).to_string(),
        position: [index % side, index / side, 0].map(|steps| 100.0 * f64::from(steps)),
        terminal: false,
    };
    let origin = Some(LonLat { lon: 7.0, lat: 45.0 });
    NetworkSpec { nodes: (0..side * side).map(node).collect(), origin, ..Default::default() }
}

fn drawn(network: &NetworkSpec, change: impl FnOnce(&mut DemandSettings)) -> Result<Vec<Flight>, KeyError> {
    let mut scenario = Scenario::default();
    change(&mut scenario.demand);
    flights(&scenario, network)
}

fn trips(flights: &[Flight]) -> Vec<[usize; 2]> {
    flights.iter().map(|flight| [flight.origin, flight.destination].map(|end| end.unwrap().index())).collect()
}

#[test]
fn arrivals_have_their_rates_and_gaps() {
    let gaps =
        |flights: Vec<Flight>| flights.windows(2).map(|pair| (pair[1].eta - pair[0].eta).secs()).collect();
    let share =
        |gaps: &[f64], test: fn(f64) -> bool| gaps.iter().filter(|&&gap| test(gap)).count() as f64 / 5e4;
    let paper: Vec<f64> =
        gaps(drawn(&grid(2), |d| (d.flights, d.arrival_probability) = (Some(50_001), Some(0.2))).unwrap());
    assert!((paper.iter().sum::<f64>() / 5e4 - 4.0).abs() < 0.1, "the mean gap is (1 − p) / p");
    assert!((share(&paper, |gap| gap == 0.0) - 0.2).abs() < 0.01);
    assert!((share(&paper, |gap| gap == 1.0) - 0.16).abs() < 0.01);
    assert_eq!(share(&paper, |gap| gap.fract() != 0.0), 0.0);
    let poisson: Vec<f64> =
        gaps(drawn(&grid(2), |d| (d.flights, d.rate_per_s) = (Some(50_001), Some(4.0))).unwrap());
    assert!((poisson.iter().sum::<f64>() / 5e4 - 0.25).abs() < 0.005);
    assert!((share(&poisson, |gap| gap > 0.25) - 0.368).abs() < 0.01);
}

#[test]
fn trips_run_between_distinct_terminals_whatever_the_rate() {
    let mut network = grid(4);
    [0, 5, 15].into_iter().for_each(|node| network.nodes[node].terminal = true);
    let flights = drawn(&network, |_| {}).unwrap();
    assert_eq!((flights[0].name.as_str(), flights[999].name.as_str()), ("1", "1000"));
    let pairs = BTreeSet::from([[0, 5], [0, 15], [5, 0], [5, 15], [15, 0], [15, 5]]);
    assert_eq!(BTreeSet::from_iter(trips(&flights)), pairs);
    assert_eq!(trips(&drawn(&network, |d| d.rate_per_s = Some(9.0)).unwrap()), trips(&flights));
}

#[test]
fn trip_limits_hold_even_when_few_pairs_meet_them() {
    let network = grid(100);
    let limited = |least, most| drawn(&network, |d| (d.min_trip_m, d.max_trip_m) = (Some(least), Some(most)));
    for (least, most) in [(0.0, 100.0), (3000.0, 3001.0), (13_900.0, 1e6)] {
        for ends in trips(&limited(least, most).unwrap()) {
            let [from, to] = ends.map(|node| DVec3::from(network.nodes[node].position));
            assert!(from != to && (least..=most).contains(&from.distance(to)));
        }
    }
    assert!(limited(101.0, 141.0).unwrap_err().cause.contains("no two terminals"));
}

fn from_csv(bytes: impl AsRef<[u8]>) -> Result<Vec<Flight>, String> {
    with_columns(bytes, "").map(|(flights, _)| flights)
}

/// The flights and the warnings. `columns` is what stands under `[demand.columns]`.
fn with_columns(bytes: impl AsRef<[u8]>, columns: &str) -> Result<(Vec<Flight>, String), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut scenario = Scenario::default();
    scenario.demand.columns = Some(toml::from_str(columns).unwrap());
    let mut warnings = Vec::new();
    match read(file.path(), &scenario, &grid(3), &mut warnings).map(|(flights, _)| flights) {
        Ok(flights) => Ok((flights, warnings.join("\n"))),
        Err(error) => Err(error.to_string().replace(file.path().to_str().unwrap(), "r.csv")),
    }
}

const CLEAN: &str =
    "flight,eta_s,origin,destination,speed_mps,priority\né2,5,1,9,,\né10,5,2,3,7.5,1\na,3725.25,4,1,,\n";

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let clean = from_csv(CLEAN).unwrap();
    let facts = |f: &Flight| format!("{} {} {:?} {}", f.name, f.eta, f.speed_mps, f.priority);
    let expected = ["é2 5.000000 None 0", "é10 5.000000 Some(7.5) 1", "a 3725.250000 None 0"];
    assert_eq!(clean.iter().map(facts).collect::<Vec<_>>(), expected);
    assert_eq!(trips(&clean), [[0, 8], [1, 2], [3, 0]]);

    let times =
        |early: &str, late: &str| CLEAN.replace(",5,", &format!(",{early},")).replace("3725.25", late);
    let lines: Vec<&str> = CLEAN.lines().collect();
    for text in [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,,,\n"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', " , "),
        CLEAN.replace("flight,eta_s", "\"Flight\", ETA (s)").replace("speed_mps", "Speed m/s"),
        CLEAN.replace("eta_s", "\"ETA\n(s)\"").replace("speed_mps", "\"Speed\r\nm/s\""),
        CLEAN.replace(",1,9", ",1.0,9.0"),
        format!("sep=,\n\"Flight, plan; 5\n\n{CLEAN}"),
        [0, 3, 2, 0, 1].map(|line| lines[line]).join("\n"),
        times("5", "\"3,725.25\""),
        times("00:00:05", "1:02:05.25"),
        times("12:00:05 AM", "1:02:05.25 am"),
        times("2030-05-17 00:00:05", "20300517T010205.25"),
        times("17/05/2030 00:00:05", "17.05.2030 01:02:05.25"),
        times("5/17/2030 12:00:05 AM", "05/17/2030 1:02:05.25 AM"),
        times("3-Oct-2030 0:00:05", "\"October 3, 2030 01:02:05.25\""),
        times("2030-05-17T00:00:05Z", "2030-05-17T03:32:05.250+0230"),
    ] {
        assert_eq!(from_csv(&text), Ok(clean.clone()), "{text}");
    }
    assert_eq!(
        from_csv(CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
        Ok(clean.clone())
    );
    assert_eq!(from_csv(CLEAN.chars().map(|letter| letter as u8).collect::<Vec<_>>()), Ok(clean));
    assert_eq!(
        from_csv(times("2028-02-28", "2028-03-01T00:01")).unwrap()[2].eta.secs(),
        2.0 * 86_400.0 + 60.0
    );
    assert_eq!(from_csv("flight;eta_s;origin;destination\na;1,234;1;2").unwrap()[0].eta.secs(), 1.234);
}

#[test]
fn rows_below_a_wrapped_heading_keep_their_line_numbers() {
    let error = from_csv("flight,\"ETA\n(s)\",origin,destination\na,soon,1,2").unwrap_err();
    assert!(error.contains(":3"), "{error}");
}

#[test]
fn a_bad_or_ambiguous_cell_is_named_with_its_line() {
    for (good, bad, message) in [
        ("3725.25", "3725,2", "7: the row has 7 cells"),
        ("3725.25", "8:30", "7: eta_s \"8:30\" is ambiguous"),
        ("3725.25", "01/02/2030 08:00", "7: eta_s \"01/02/2030 08:00\" is ambiguous"),
        ("3725.25", "2030-02-30T08:00", "7: eta_s \"2030-02-30T08:00\" is not a time"),
        ("3725.25", "2030-02-03T08:00", "7: eta_s \"2030-02-03T08:00\" cannot be set on one clock"),
        ("3725.25", "00:61:00", "7: eta_s \"00:61:00\" is not a time"),
        ("3725.25", "NaN", "7: eta_s \"NaN\" is not a time"),
        ("3725.25", "-1", "7: eta_s \"-1\" is before"),
        ("3725.25", "1900000000", "7: eta_s \"1900000000\" is over three years"),
        ("3725.25", "", "7: eta_s is empty"),
        ("7.5", "0", "5: speed_mps \"0\" is out of range"),
        ("7.5,1", "7.5,1.5", "5: priority \"1.5\" is out of range"),
        ("7.5,1", "7.5,\"1", "5: a quote opens here"),
        ("é10", "é2", "5: flight \"é2\" is on line 3 too"),
        (",1,9", ",1,99", "3: destination \"99\" is not a node"),
        ("origin", "orign", "1: there is no column origin\n  hint: rename \"orign\""),
        ("priority", "ETA", "1: there are two columns for eta_s"),
    ] {
        let error = from_csv(CLEAN.replace('\n', "\r\n\r\n").replace(good, bad)).unwrap_err();
        assert!(error.starts_with(&format!("r.csv:{message}")), "{error}");
    }
    assert!(from_csv("a,5,1,9").unwrap_err().contains("no header row"));
}

#[test]
fn a_mark_before_three_digits_is_read_by_the_files_other_numbers_or_refused() {
    for (separator, cell, other, expected) in [
        (',', "3,600", "12,000.5", Some(3600.0)),
        (',', "3,600", "1,000,000", Some(3600.0)),
        (',', "3,600", "0.5", Some(3600.0)),
        (',', "3,600", "0,5", Some(3.6)),
        (',', "3,600", "5", None),
        (',', "3.600", "12,000.5", Some(3.6)),
        (',', "3.600", "12.000,5", Some(3600.0)),
        (',', "3.600", "0,5", None),
        (',', "3.600", "5", Some(3.6)),
        (';', "3.600", "12.000,5", Some(3600.0)),
        (';', "3.600", "1.000.000", Some(3600.0)),
        (';', "3.600", "0,5", Some(3600.0)),
        (';', "3,600", "1.000.000", Some(3.6)),
        (';', "3,600", "12,000.5", Some(3600.0)),
        (';', "3,600", "0.5", None),
        (';', "3\u{2009}600", "0,5", Some(3600.0)),
        ('\t', "3,600", "0.5", Some(3600.0)),
        ('\t', "3.600", "12 000,5", Some(3600.0)),
    ] {
        let text = format!("flight|eta_s|origin|destination\na|\"{cell}\"|1|2\nb|\"{other}\"|1|2");
        let flights = from_csv(text.replace('|', &separator.to_string()));
        let eta_s =
            flights.map(|flights| flights.iter().find(|flight| flight.name == "a").unwrap().eta.secs());
        match expected {
            Some(expected) => assert_eq!(eta_s, Ok(expected), "{cell}{separator}{other}"),
            None => assert!(eta_s.unwrap_err().contains("is ambiguous"), "{cell}{separator}{other}"),
        }
    }
    let both_ways = "flight,eta_s,origin,destination\na,\"3,600\",1,2\nb,0.5,1,2\nc,\"0,5\",1,2";
    assert!(from_csv(both_ways).unwrap_err().contains("is ambiguous"));
    let (flights, warning) = with_columns("flight;eta_s;origin;destination\na;3.600;1;2", "").unwrap();
    assert!(flights[0].eta.secs() == 3.6 && warning.contains("is read with a decimal point"));
}

#[test]
fn one_date_that_shows_the_order_of_day_and_month_settles_the_others() {
    let days_apart = |early: &str, late: &str| {
        let flights = from_csv(format!("flight,eta_s,origin,destination\na,{early},1,2\nb,{late},1,2"));
        flights.map(|flights| flights[1].eta.secs() / 86_400.0)
    };
    assert_eq!(days_apart("31/01/2031", "02/03/2031"), Ok(30.0));
    assert_eq!(days_apart("01/31/2031", "02/03/2031"), Ok(3.0));
    for early in ["01/03/2031", "31/01/31", "31 Jan 2031"] {
        assert!(days_apart(early, "02/03/2031").unwrap_err().contains("is ambiguous"));
    }
    assert!(days_apart("31/01/2031", "02/13/2031").unwrap_err().contains("is ambiguous"));
}

/// Its `Destination` is an address, and its `Priority` is in words.
const PARCELS: &str = "Flight

Parcel #;Ready at;Depot;Destination;Drop Y;Drop X;Priority
p7;09:15:00;4;Mill Lane 3;45,002;7,0025;high
";
const PARCEL_COLUMNS: &str = "flight = 'Parcel #'
eta_s = 'ready_at'
origin = 'Depot'
destination_lon = 'Drop X'
destination_lat = 'Drop Y'
priority = ''";

#[test]
fn a_scenario_maps_a_files_own_headings() {
    let (flights, warning) = with_columns(PARCELS, PARCEL_COLUMNS).unwrap();
    assert_eq!(
        (flights[0].name.as_str(), flights[0].eta.secs(), trips(&flights)),
        ("p7", 33_300.0, vec![[3, 8]])
    );
    assert!(warning.contains(r#"not read: "Destination", "Priority""#), "{warning}");
    let (back, _) = with_columns(CLEAN, "origin = 'destination'\ndestination = 'origin'").unwrap();
    assert_eq!(trips(&back), [[8, 0], [2, 1], [0, 3]]);
    let (chosen, _) = with_columns("flight,ETA,eta,origin,destination\na,1,2,1,2", "eta_s = 'eta'").unwrap();
    assert_eq!(chosen[0].eta.secs(), 2.0);
}

#[test]
fn a_refusal_lists_the_headings_found_and_needed() {
    let found = r#"found: "Parcel #", "Ready at", "Depot", "Destination", "Drop Y", "Drop X", "Priority""#;
    let foreign = "Jobs\n\nNr,Zeit,Von,Nach\nA,5,1,2";
    for (text, columns, parts) in [
        (
            PARCELS,
            "",
            ["r.csv:3: there is no column flight, nor eta_s, nor origin\n", found, "needed: flight, eta_s"],
        ),
        (foreign, "", ["r.csv:3:", r#"found: "Nr", "Zeit", "Von", "Nach""#, "demand.columns.flight"]),
        ("#,_at,_from,_to\nA,noon,B,C", "", ["r.csv:1:", r##"found: "#", "_at""##, "needed: flight"]),
        ("Nr,Post,Von,Nach\nA,Priority,B,C", "", ["r.csv:1:", r#"found: "Nr", "Post""#, "needed: flight"]),
        (PARCELS, "origin = 'Depots'", ["demand.columns.origin names", r#"did you mean "Depot"?"#, found]),
        (
            &PARCELS.replace("09:15:00", "soon"),
            PARCEL_COLUMNS,
            ["r.csv:4:", r#"(column "Ready at")"#, "not a time"],
        ),
    ] {
        let error = with_columns(text, columns).unwrap_err();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}

const DEGREES: &str = "flight,eta_s,origin_lon,origin_lat,destination_lon,destination_lat
near,2030-05-17T08:00:01+01:00,7.0001,45,7.0025,45.002
far,2030-05-17T08:00:02Z,7,45,7,44.99
swapped,2030-05-17T08:00:03Z,45,7,7,45
same,2030-05-17T08:00:04Z,7,45,7.0001,45
";

#[test]
fn coordinates_snap_or_that_flight_is_refused() {
    let flights = from_csv(DEGREES).unwrap();
    assert_eq!(trips(&flights[..1]), [[0, 8]]);
    let reasons: Vec<_> =
        flights.iter().map(|flight| flight.refused.as_deref().unwrap_or_default()).collect();
    let far = "its destination is 1111 m from the nearest node, and demand.snap_m is 250";
    let same = "its origin and destination are the same node";
    assert_eq!(reasons, ["", far, "its origin's longitude and latitude are swapped", same]);
    let swapped = DEGREES.replace("destination_lon,destination_lat", "Destination Latitude,destination_lng");
    assert!(from_csv(swapped).unwrap_err().starts_with("r.csv:2: longitude and latitude are swapped"));
    assert!(from_csv(DEGREES.replace("44.99", "4983000")).unwrap_err().contains("projected"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_mangled_file_gives_usable_flights_or_a_clear_error(
        text in prop_oneof![mangled(CLEAN), mangled(DEGREES)]
    ) {
        match from_csv(&text) {
            Ok(flights) => {
                prop_assert!(flights.is_sorted_by_key(|flight| flight.eta) && flights[0].eta >= Time::ZERO);
                let has_trip = |flight: &Flight| {
                    flight.origin.zip(flight.destination).is_some_and(|(a, b)| a != b)
                };
                prop_assert!(flights.iter().all(|flight| has_trip(flight) || flight.refused.is_some()));
            }
            Err(error) => prop_assert!(error.starts_with("r.csv:"), "{error}"),
        }
    }
}
