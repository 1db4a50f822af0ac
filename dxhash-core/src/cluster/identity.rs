//! Whether two clusters route alike, and whether they are the same. docs/formats.md has the bytes.

use xxhash_rust::xxh3::Xxh3Default;

use super::{Cluster, Node, Placer};
use crate::primitives::salt;

impl Cluster {
    /// A hash of all that decides routing and nothing else: equal fingerprints route alike.
    pub fn fingerprint(&self) -> u64 {
        // Sums need no sorting, and hide the order of joining.
        let active = self.roster.iter().filter(|node| node.is_active());
        let nodes = active.map(|node| self.hash_node(node)).fold(0, u64::wrapping_add);
        let mut hasher = Xxh3Default::new();
        hasher.update(&[b'C', self.placement() as u8, self.hash_tags().into()]);
        hasher.update(&self.seed.to_le_bytes());
        hasher.update(&nodes.to_le_bytes());
        if let Some(partitions) = self.partitions() {
            hasher.update(&partitions.to_le_bytes());
        }
        hasher.digest()
    }

    fn hash_node(&self, node: &Node) -> u64 {
        let slots = match &self.placer {
            Placer::Names(_) => 0,
            Placer::Slots(slots) => slots
                .slots_of(node)
                .map(|slot| salt(u64::from(slot) << 32 | u64::from(slots.threshold(slot))))
                .fold(0, u64::wrapping_add),
        };
        let mut hasher = Xxh3Default::new();
        for text in [node.name(), node.zone().unwrap_or_default()] {
            hasher.update(&(text.len() as u32).to_le_bytes());
            hasher.update(text.as_bytes());
        }
        hasher.update(&node.weight().to_le_bytes());
        hasher.update(&slots.to_le_bytes());
        hasher.digest()
    }
}

/// Compares the whole state: all that [`Cluster::to_json`] writes.
impl PartialEq for Cluster {
    fn eq(&self, other: &Self) -> bool {
        let outline =
            |cluster: &Self| (cluster.placement(), cluster.seed, cluster.digester, cluster.partitions(), cluster.len());
        outline(self) == outline(other)
            && self.roster.iter().all(|ours| {
                let same = |theirs: &Node| ours == theirs && self.slots_of(ours).eq(other.slots_of(theirs));
                other.roster.find(ours.name()).is_some_and(same)
            })
    }
}

impl Eq for Cluster {}
