//! Routes and conflict windows by the names of nodes, so that no program has to work out the geometry.

use serde_json::{Value, json};
use unet_actors::settings::UavType;
use unet_protocol::{Profile, Span, Step, Time, Times};

use super::calls::RunView;

/// Windows take time in proportion to the product of two routes' lengths.
const MOST_NODES: usize = 2000;

/// Each step of a route, with its delay after the start.
type TimedSteps = Vec<(Span, (Step, Profile))>;

impl RunView<'_> {
    /// A shortest route with the sNets that must book it, or null if there is none.
    pub fn route(&self, from: &str, to: &str, avoid: &[[String; 2]]) -> Result<Value, String> {
        let air = &self.rules.air;
        let graph = air.graph();
        let closed = avoid.iter().map(|[tail, head]| Ok((graph.known_node(tail)?, graph.known_node(head)?)));
        let closed = closed.collect::<Result<std::collections::BTreeSet<_>, String>>()?;
        let open = |edge| !closed.contains(&(graph.tail(edge), graph.head(edge)));
        let Some(edges) =
            air.shortest(graph.known_node(from)?, graph.known_node(to)?, self.rules.seed, &open)
        else {
            return Ok(Value::Null);
        };
        let steps = air.steps_along(&edges);
        let mut snets = Vec::new();
        for name in steps.iter().flat_map(|&step| air.booking_sectors(step)).map(|&id| self.name(id)) {
            if !snets.contains(&name) {
                snets.push(name);
            }
        }
        let nodes: Vec<_> =
            [from].into_iter().chain(edges.iter().map(|&edge| graph.name(graph.head(edge)))).collect();
        Ok(json!({ "nodes": nodes, "snets": snets, "length_m": air.distance_m(&steps) }))
    }

    fn profile(&self, kind: Option<&str>, speed_mps: Option<f64>) -> Result<Profile, String> {
        if speed_mps.is_some_and(|speed_mps| !(0.01..=1000.0).contains(&speed_mps)) {
            return Err("a speed is 0.01 to 1000 m/s".into());
        }
        let fleet = &self.rules.fleet;
        let Some(name) = kind else { return Ok(fleet.profile(&UavType::default(), speed_mps)) };
        match fleet.types.iter().find(|kind| kind.name.0 == name) {
            Some(kind) => Ok(fleet.profile(kind, speed_mps)),
            None => Err(format!("the fleet has no type {name:?}")),
        }
    }

    fn timed_steps(&self, nodes: &[String], profile: Profile) -> Result<TimedSteps, String> {
        if !(2..=MOST_NODES).contains(&nodes.len()) {
            return Err(format!("a route has 2 to {MOST_NODES} nodes"));
        }
        let air = &self.rules.air;
        let edges = nodes.windows(2).map(|pair| air.graph().edge_between(&pair[0], &pair[1]));
        let edges = edges.collect::<Result<Vec<_>, _>>()?;
        let mut timed = TimedSteps::new();
        let mut delay = Span::ZERO;
        for step in air.steps_along(&edges) {
            timed.push((delay, (step, profile)));
            delay += air.duration(step, profile);
        }
        Ok(timed)
    }

    /// The ranges of (first's start − second's start) that bring two UAVs too close.
    pub fn windows(
        &self,
        routes: [&[String]; 2],
        speeds_mps: Option<[f64; 2]>,
        types: Option<[Option<String>; 2]>,
    ) -> Result<Value, String> {
        let types = types.unwrap_or_default();
        let timed_steps = |side: usize| {
            let profile = self.profile(types[side].as_deref(), speeds_mps.map(|speeds| speeds[side]))?;
            self.timed_steps(routes[side], profile)
        };
        let firsts = timed_steps(0)?;
        let seconds = timed_steps(1)?;
        let mut ranges = Vec::new();
        for &(first_delay, first) in &firsts {
            for &(second_delay, second) in &seconds {
                let shift = Time::ZERO + (second_delay - first_delay);
                let windows = self.rules.air.windows(first, second);
                ranges.extend(windows.iter().map(|&(least, most)| (shift + least, shift + most)));
            }
        }
        Ok(json!(Times::from(ranges)))
    }
}
