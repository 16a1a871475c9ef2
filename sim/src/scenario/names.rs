//! Finding the actors, areas and edges that a scenario names.

use glam::DVec2;
use unet_airspace::spec::NetworkSpec;
use unet_airspace::{Graph, Name};
use unet_protocol::{ActorId, EdgeId, FlightId, Lookup, NodeId, Role, RouterId, SectorId, Time};

use super::area::{Area, Region};
use super::changes::Changes;
use super::faults::FaultSpec;
use super::words::{quoted, suggest};
use super::{KeyError, Setup};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ActorSet {
    Anyone,
    /// Every sNet and router.
    Ground,
    Snets,
    Routers,
    Uavs,
    One(ActorId),
}

impl ActorSet {
    pub fn includes(self, actor: ActorId) -> bool {
        match (self, actor.role()) {
            (Self::One(one), _) => one == actor,
            (Self::Anyone, _)
            | (Self::Ground | Self::Snets, Role::Snet(_))
            | (Self::Ground | Self::Routers, Role::Router(_))
            | (Self::Uavs, Role::Uav(_)) => true,
            _ => false,
        }
    }

    pub fn members(self, setup: &Setup) -> Vec<ActorId> {
        match self {
            Self::One(one) => vec![one],
            _ => setup.actors().filter(|&actor| self.includes(actor)).collect(),
        }
    }
}

pub(crate) fn sector_named(network: &NetworkSpec, key: &str, name: &str) -> Result<SectorId, KeyError> {
    let known = network.sectors.iter().map(String::as_str);
    let index = known.clone().position(|sector| sector == name);
    index.map(|index| SectorId(index as u32)).ok_or_else(|| Names::unknown(key, "sector", name, known))
}

pub(crate) struct Names<'a> {
    pub setup: &'a Setup,
    pub graph: &'a Graph,
    pub changes: Changes,
    flights: Lookup<&'a str, FlightId>,
}

impl<'a> Names<'a> {
    pub fn new(setup: &'a Setup, graph: &'a Graph) -> Self {
        let mut flights = Lookup::default();
        for (flight, index) in setup.flights.iter().zip(0..).filter(|_| !setup.scenario.faults.is_empty()) {
            flights.insert(flight.name.as_str(), FlightId(index));
        }
        // A run reports their errors before it comes here.
        Self { setup, graph, changes: Changes::new(setup).unwrap_or_default(), flights }
    }

    fn unknown<'n>(
        key: &str,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'n str> + Clone,
    ) -> KeyError {
        KeyError::new(key, format!("there is no {what} {}", quoted(name))).hint(suggest(name, known))
    }

    pub fn flight(&self, key: &str, name: &str) -> Result<FlightId, KeyError> {
        let known = self.setup.flights.iter().map(|flight| flight.name.as_str());
        self.flights.get(&name).copied().ok_or_else(|| Self::unknown(key, "flight", name, known))
    }

    pub fn sector(&self, key: &str, name: &str) -> Result<SectorId, KeyError> {
        sector_named(&self.setup.network, key, name)
    }

    fn node(&self, key: &str, name: &Name) -> Result<NodeId, KeyError> {
        let known = self.setup.network.nodes.iter().map(|node| node.id.as_str());
        self.graph.node_named(&name.0).ok_or_else(|| Self::unknown(key, "node", &name.0, known))
    }

    pub fn actors(&self, key: &str, text: &str) -> Result<ActorSet, KeyError> {
        let (class, name) =
            text.split_once(':').map_or((text, None), |(class, name)| (class, Some(name.trim())));
        let routers = self.setup.scenario.router.count;
        Ok(match (class.trim().to_lowercase().as_str(), name) {
            ("ground", None) => ActorSet::Ground,
            ("snet", None) => ActorSet::Snets,
            ("router", None) => ActorSet::Routers,
            ("uav", None) => ActorSet::Uavs,
            ("snet", Some(name)) => ActorSet::One(self.sector(key, name)?.into()),
            ("uav", Some(name)) => ActorSet::One(self.flight(key, name)?.into()),
            ("router", Some(name)) => match name.parse() {
                Ok(number) if (1..=routers).contains(&number) => ActorSet::One(RouterId(number - 1).into()),
                _ => {
                    let cause = format!("there is no router {}", quoted(name));
                    let hint = format!("routers are numbered from 1 to `router.count`, which is {routers}");
                    return Err(KeyError::new(key, cause).hint(hint));
                }
            },
            _ => {
                let hint = "write one, such as `snet:2`, `router:1` or `uav:17`, \
                    or all of `snet`, `router`, `uav` or `ground`";
                return Err(KeyError::new(key, format!("{} names no actor", quoted(text))).hint(hint));
            }
        })
    }

    pub fn region(&self, key: &str, area: &Area) -> Result<Region, KeyError> {
        let at_node = area.node.as_ref().map(|name| self.node(&format!("{key}.node"), name)).transpose()?;
        let centre =
            at_node.map(|node| self.graph.position(node).truncate()).or(area.centre_m.map(DVec2::from));
        match (centre, area.radius_m, &area.polygons_m) {
            (Some(centre), Some(radius_m), None) => Ok(Region::Circle(centre, radius_m)),
            (None, None, Some(polygons)) if polygons.iter().all(|corners| corners.len() >= 3) => {
                Ok(Region::polygons(polygons))
            }
            _ => Err(KeyError::new(key, "an area is one circle, or polygons of three corners or more")
                .hint("give `radius_m` with `node` or `centre_m`; or `polygons_m`; or `file`")),
        }
    }

    /// The edges from one node to the other, and unless `one_way` back.
    pub fn street(&self, key: &str, [from, to]: &[Name; 2], one_way: bool) -> Result<Vec<EdgeId>, KeyError> {
        let graph = self.graph;
        let ends = [self.node(key, from)?, self.node(key, to)?];
        let joins = |[from, to]: [NodeId; 2]| {
            graph.outgoing(from).iter().copied().filter(move |&edge| graph.head(edge) == to)
        };
        let mut edges: Vec<_> = joins(ends).chain(joins([ends[1], ends[0]]).filter(|_| !one_way)).collect();
        if edges.is_empty() {
            // A street that obstacles block is in no node's lists, but it is no mistake to name it.
            let is_meant = |[from, to]: [NodeId; 2]| [from, to] == ends || !one_way && [to, from] == ends;
            edges.extend(graph.edges().filter(|&edge| is_meant([graph.tail(edge), graph.head(edge)])));
        }
        if edges.is_empty() {
            let next: Vec<_> =
                graph.outgoing(ends[0]).iter().map(|&edge| graph.name(graph.head(edge))).collect();
            return Err(KeyError::new(key, format!("no edge leads from node {from} to node {to}"))
                .hint(format!("from {from}, edges lead to: {}", next.join(", "))));
        }
        Ok(edges)
    }

    /// The edges that a closure shuts, sorted.
    pub fn closed_edges(
        &self,
        key: &str,
        spec: &FaultSpec,
        region: Option<&Region>,
    ) -> Result<Vec<EdgeId>, KeyError> {
        let graph = self.graph;
        let mut edges = Vec::new();
        if let Some(ends) = &spec.edge {
            edges = self.street(&format!("{key}.edge"), ends, spec.one_way == Some(true))?;
        }
        if let Some(name) = &spec.node {
            edges.extend(graph.incident(self.node(&format!("{key}.node"), name)?));
        }
        if let Some(name) = &spec.sector {
            let sector = self.sector(&format!("{key}.sector"), &name.0)?;
            let at = spec.at_s.map_or(Time::DAWN, Time::from_secs);
            let within = |edge| self.changes.lineage(graph.sector(edge), at).any(|whole| whole == sector);
            edges.extend(graph.edges().filter(|&edge| within(edge)));
        }
        if let Some(region) = region {
            edges.extend(graph.edges().filter(|&edge| region.touches(&graph.centre_line(edge))));
            if edges.is_empty() {
                return Err(KeyError::new(
                    format!("{key}.area"),
                    "no edge touches this area, so nothing would close",
                ));
            }
        }
        edges.sort_unstable();
        edges.dedup();
        Ok(edges)
    }
}
