//! Building a cluster, and changing its nodes.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::node::Standing;
use super::{Cluster, Node, NodeSpec, Placer};
use crate::error::error;
use crate::{ClusterOptions, Result, memory};

impl Cluster {
    /// A cluster placed by `names`.
    pub fn new<'a>(nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Result<Self> {
        Self::with_options(nodes, ClusterOptions::default())
    }

    /// The order of `nodes` does not matter: they join in the order of their names' bytes.
    pub fn with_options<'a>(
        nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>,
        options: ClusterOptions,
    ) -> Result<Self> {
        let nodes = nodes.into_iter();
        let mut cluster = Self::empty(options)?;
        cluster.roster.reserve(nodes.size_hint().0)?;
        let mut weights = Vec::new();
        for spec in nodes.map(Into::into) {
            memory::push(&mut weights, spec.checked_weight()?)?;
            cluster.enrol(&spec)?;
        }
        for index in memory::collect(cluster.nodes()?.into_iter().map(Node::index))? {
            cluster.stand(index, Standing { weight: weights[index as usize], down: false })?;
        }
        cluster.keep_owners()?;
        Ok(cluster)
    }

    /// Makes a node a member, drained.
    fn enrol(&mut self, spec: &NodeSpec<'_>) -> Result<u32> {
        let node = drained(spec)?;
        self.require_room_in_partitions(node.name())?;
        self.roster.insert(node)
    }

    /// Adds a node. Keys move only to it.
    pub fn add<'a>(&mut self, node: impl Into<NodeSpec<'a>>) -> Result<()> {
        self.add_spec(&node.into())
    }

    fn add_spec(&mut self, spec: &NodeSpec<'_>) -> Result<()> {
        let weight = spec.checked_weight()?;
        let index = self.enrol(spec)?;
        self.stand(index, Standing { weight, down: false }).inspect_err(|_| self.roster.remove(index))
    }

    /// Adds a node from stored state. On an error, the cluster is left unfit for use.
    pub(super) fn restore(&mut self, spec: &NodeSpec<'_>, down: bool, runs: Option<&[Range<u32>]>) -> Result<()> {
        let standing = Standing { weight: crate::weight::checked_node_weight(spec.weight)?, down };
        let index = self.enrol(spec)?;
        let Placer::Slots(slots) = &mut self.placer else {
            return match runs {
                None => self.stand(index, standing),
                Some(_) => Err(error!(InvalidState, r#"it lists slots, which need "placement": "slots""#)),
            };
        };
        slots.restore(&mut self.roster, index, runs.unwrap_or_default(), standing)?;
        if standing.is_active() {
            self.roster[index].zone_number = self.zones.enter(spec.zone.as_deref())?;
        }
        self.commit(index, standing);
        Ok(())
    }

    /// Removes a node. Only its keys move.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let node = self.node(name)?;
        let index = node.index;
        let drained = Standing { weight: 0.0, ..node.standing() };
        self.roster.prepare_removal(index)?;
        self.stand(index, drained)?;
        self.roster.remove(index);
        Ok(())
    }

    /// Changes a node's weight; 0 drains it. Keys move only to or from that node.
    pub fn set_weight(&mut self, name: &str, weight: f64) -> Result<()> {
        let node = self.node(name)?;
        let weight = NodeSpec::new(name).weight(weight).checked_weight()?;
        self.stand(node.index, Standing { weight, ..node.standing() })
    }

    /// Changes or clears a node's address. No key moves.
    pub fn set_address(&mut self, name: &str, address: Option<&str>) -> Result<()> {
        let node = self.node(name)?;
        let index = node.index;
        let texts = Node::drained(name, node.zone(), address)?;
        self.roster[index].adopt_texts(texts);
        Ok(())
    }

    /// Takes a node out of every ranking until it is marked up. It keeps its slots.
    pub fn mark_down(&mut self, name: &str) -> Result<()> {
        self.mark(name, true)
    }

    /// Brings a node back, with the keys that it had.
    pub fn mark_up(&mut self, name: &str) -> Result<()> {
        self.mark(name, false)
    }

    fn mark(&mut self, name: &str, down: bool) -> Result<()> {
        let node = self.node(name)?;
        self.stand(node.index, Standing { down, ..node.standing() })
    }

    /// On an error, the cluster is left unfit for use.
    pub(super) fn add_or_replace(&mut self, spec: &NodeSpec<'_>) -> Result<()> {
        let Some(node) = self.roster.find(&spec.name) else { return self.add_spec(spec) };
        let index = node.index;
        let standing = Standing { weight: spec.checked_weight()?, ..node.standing() };
        let texts = drained(spec)?;
        if node.is_active() {
            let zone_number = self.zones.enter(texts.zone())?;
            self.zones.leave(node.zone());
            self.roster[index].zone_number = zone_number;
            if let Placer::Names(names) = &mut self.placer {
                names.rezone(&self.roster[index]);
            }
        }
        self.roster[index].adopt_texts(texts);
        self.stand(index, standing)
    }

    /// Changes a node's weight or health. Whatever can fail comes first.
    fn stand(&mut self, index: u32, next: Standing) -> Result<()> {
        let node = &self.roster[index];
        if node.standing() == next {
            return Ok(());
        }
        match &mut self.placer {
            Placer::Names(names) => names.prepare(node.standing(), next)?,
            Placer::Slots(slots) => slots.prepare(node, next)?,
        }
        match (node.is_active(), next.is_active()) {
            (false, true) => self.roster[index].zone_number = self.zones.enter(node.zone())?,
            (true, false) => self.zones.leave(node.zone()),
            _ => {}
        }
        match &mut self.placer {
            Placer::Names(names) => names.apply(&mut self.roster, index, next),
            Placer::Slots(slots) => slots.apply(&mut self.roster[index], next),
        }
        self.commit(index, next);
        Ok(())
    }

    fn commit(&mut self, index: u32, standing: Standing) {
        self.roster[index].set_standing(standing);
        self.revise();
    }

    pub(super) fn revise(&mut self) {
        static REVISIONS: AtomicU64 = AtomicU64::new(1);
        self.revision = REVISIONS.fetch_add(1, Ordering::Relaxed);
        *self.active = Default::default();
    }
}

fn drained(spec: &NodeSpec<'_>) -> Result<Node> {
    Node::drained(&spec.name, spec.zone.as_deref(), spec.address.as_deref())
}
