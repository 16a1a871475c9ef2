//! Leaving some of a network's edges out.

use petgraph::unionfind::UnionFind;

use super::spec::NetworkSpec;

/// For each of `count` things, its index among those that are used.
fn renumbered(count: usize, used: impl Iterator<Item = u32>) -> Vec<Option<u32>> {
    let mut indexes = vec![None; count];
    for index in used {
        indexes[index as usize] = Some(0);
    }
    for (slot, index) in indexes.iter_mut().flatten().zip(0..) {
        *slot = index;
    }
    indexes
}

fn retain_used<T>(things: &mut Vec<T>, indexes: &[Option<u32>]) {
    let mut indexes = indexes.iter();
    things.retain(|_| indexes.next().is_some_and(Option::is_some));
}

impl NetworkSpec {
    /// Keeps the connected part with the most of these edges, and the nodes and sectors that it uses.
    pub fn keep_largest_part(&mut self, is_wanted: &[bool]) {
        let mut is_wanted = is_wanted.iter();
        self.edges.retain(|_| is_wanted.next() == Some(&true));
        let mut parts = UnionFind::<u32>::new(self.nodes.len());
        for edge in &self.edges {
            parts.union(edge.from, edge.to);
        }
        let parts = parts.into_labeling();
        let mut sizes = vec![0_u32; self.nodes.len()];
        for edge in &self.edges {
            sizes[parts[edge.from as usize] as usize] += 1;
        }
        let largest = (0..sizes.len()).max_by_key(|&part| sizes[part]);
        self.edges.retain(|edge| Some(parts[edge.from as usize] as usize) == largest);

        let nodes = renumbered(self.nodes.len(), self.edges.iter().flat_map(|edge| [edge.from, edge.to]));
        let sectors = renumbered(self.sectors.len(), self.edges.iter().map(|edge| edge.sector));
        retain_used(&mut self.nodes, &nodes);
        retain_used(&mut self.sectors, &sectors);
        for edge in &mut self.edges {
            for (index, among) in
                [(&mut edge.from, &nodes), (&mut edge.to, &nodes), (&mut edge.sector, &sectors)]
            {
                *index = among[*index as usize].expect("what an edge uses is kept");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_missing_street_cuts_off_goes_with_it() {
        let points = [0.0, 1.0, 2.0, 3.0, 4.0].map(|x| [100.0 * x, 0.0]);
        let mut network = NetworkSpec::streets(&points, &[(0, 1, 0), (1, 2, 0), (2, 3, 1), (3, 4, 1)]);
        network.keep_largest_part(&[true, true, false, false, true, true, true, true]);
        assert_eq!(Vec::from_iter(network.nodes.iter().map(|node| &node.id)), ["3", "4", "5"]);
        assert_eq!(Vec::from_iter(network.edges.iter().map(|edge| edge.to)), [1, 0, 2, 1]);
        assert_eq!((network.sectors, network.edges[0].sector), (vec!["2".into()], 0));
    }
}
