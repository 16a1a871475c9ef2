use super::*;

/// Run with `--nocapture` to see each map's report.
#[test]
#[ignore = "needs ../shared"]
fn every_real_map_keeps_its_streets_in_even_sectors_and_reads_back() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/maps");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension != "md"));
    paths.sort();
    assert!(paths.len() >= 6);
    for path in paths {
        let options = ImportOptions { sectors: Some(9), ..ImportOptions::default() };
        let Imported { network, report } = import(&path, &options).unwrap();
        println!("{}: {report}", path.file_name().unwrap().display());
        assert_eq!(flaw(&network), None);
        assert!(report.kept_share >= 0.9);

        // No cut can put less in a sector than the longest street.
        let (mut lengths, mut longest) = ([0.0; 9], 0.0_f64);
        for edge in &network.edges {
            let line = exported::polyline(&network, edge);
            let length: f64 = line.windows(2).map(|pair| pair[0].distance(pair[1])).sum();
            lengths[edge.sector as usize] += length / 2.0;
            longest = longest.max(length);
        }
        let bound = 1.15 * (lengths.iter().sum::<f64>() / 9.0).max(longest);
        assert!(lengths.iter().all(|&length| length <= bound), "{lengths:?}");

        let read_back =
            import_bytes(exports::export(&network).to_string(), &ImportOptions::default()).unwrap();
        assert!(read_back.network == network);
    }
}
