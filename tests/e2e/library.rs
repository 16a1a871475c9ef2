//! The library inside a caller's own program.

use tokio::runtime::Builder;
use unet::{Protocols, Scenario};

#[test]
fn a_scenario_runs_inside_a_tokio_runtime() {
    let scenario = Scenario::open("paper-flown").unwrap().set("demand.flights", 5).unwrap();
    let digest = move || scenario.run(&Protocols::builtin()).unwrap().digest;
    let outside = digest();
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        builder.build().unwrap().block_on(async {
            assert_eq!(digest(), outside);
            let in_a_task = digest.clone();
            assert_eq!(tokio::spawn(async move { in_a_task() }).await.unwrap(), outside);
            assert_eq!(tokio::task::spawn_blocking(digest.clone()).await.unwrap(), outside);
        });
    }
}
