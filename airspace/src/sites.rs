//! Landing sites, and the site that each node's escapes lead to.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use unet_protocol::{NodeId, Span};

use crate::settings::LandingSettings;
use crate::{Graph, UnknownSite};

pub(crate) struct Sites {
    /// For each node, the node with the nearest site.
    pub nearest: Vec<NodeId>,
    pub capacity: usize,
    pub dwell: Span,
}

impl Sites {
    pub fn new(graph: &Graph, settings: &LandingSettings) -> Result<Self, UnknownSite> {
        let plan = |node| graph.position(node).truncate().to_array();
        let mut named = Vec::new();
        for (index, name) in settings.sites.iter().enumerate() {
            let node = graph.node_named(&name.0).ok_or_else(|| UnknownSite {
                index,
                name: name.0.clone(),
                is_station: false,
            })?;
            named.push(GeomWithData::new(plan(node), node));
        }
        let named = RTree::bulk_load(named);
        Ok(Self {
            nearest: graph
                .nodes()
                .map(|node| named.nearest_neighbor(plan(node)).map_or(node, |site| site.data))
                .collect(),
            capacity: settings.capacity as usize,
            dwell: Span::from_secs(settings.dwell_s),
        })
    }
}
