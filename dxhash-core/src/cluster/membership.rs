//! Building a cluster, and changing its nodes.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::node::Standing;
use super::roster::duplicate;
use super::{Cluster, Node, NodeSpec, Placer};
use crate::error::error;
use crate::{ClusterOptions, Result, TryClone, memory};

/// What [`Cluster::sync`] did, as sorted names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Nodes that joined.
    pub added: Vec<String>,
    /// Nodes that left.
    pub removed: Vec<String>,
    /// Nodes whose weight, zone or address changed.
    pub changed: Vec<String>,
}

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
        let specs = sorted(nodes)?;
        let mut cluster = Self::empty(options)?;
        cluster.roster.reserve(specs.len())?;
        specs.iter().try_for_each(|spec| cluster.add_spec(spec))?;
        Ok(cluster)
    }

    /// Adds a node. Keys move only to it.
    pub fn add<'a>(&mut self, node: impl Into<NodeSpec<'a>>) -> Result<()> {
        self.add_spec(&node.into())
    }

    fn add_spec(&mut self, spec: &NodeSpec<'_>) -> Result<()> {
        let weight = spec.checked_weight()?;
        let index = self.roster.insert(drained(spec)?)?;
        self.stand(index, Standing { weight, down: false }).inspect_err(|_| self.roster.remove(index))
    }

    /// Adds a node from stored state. On an error, the cluster is left unfit for use.
    pub(super) fn restore(&mut self, spec: &NodeSpec<'_>, down: bool, runs: Option<&[Range<u32>]>) -> Result<()> {
        let standing = Standing { weight: crate::weight::checked_node_weight(spec.weight)?, down };
        let index = self.roster.insert(drained(spec)?)?;
        let Placer::Slots(slots) = &mut self.placer else {
            return match runs {
                None => self.stand(index, standing),
                Some(_) => Err(error!(InvalidState, r#"it lists slots, which need "placement": "slots""#)),
            };
        };
        slots.restore(&mut self.roster, index, runs.unwrap_or_default(), standing)?;
        if standing.is_active() {
            self.zones.enter(spec.zone.as_deref())?;
        }
        self.commit(index, standing);
        Ok(())
    }

    /// Removes a node. Only its keys move.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let node = self.node(name)?;
        let index = node.index;
        self.stand(index, Standing { weight: 0.0, ..node.standing() })?;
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
        let (index, texts) = (node.index, Node::drained(name, node.zone(), address)?);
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

    /// Makes the membership equal to `nodes` in one step. A node that is down stays down.
    pub fn sync<'a>(&mut self, nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Result<Changes> {
        let specs = sorted(nodes)?;
        let mut changes = Changes::default();
        let mut staying = memory::with_capacity(specs.len())?;
        let mut arrivals = Vec::new();
        for spec in &specs {
            let list = match self.roster.find(&spec.name) {
                None => &mut changes.added,
                Some(node) => {
                    staying.push(node.index);
                    let fields = (spec.weight, spec.zone.as_deref(), spec.address.as_deref());
                    if fields == (node.weight(), node.zone(), node.address()) {
                        continue;
                    }
                    &mut changes.changed
                }
            };
            memory::push(list, memory::copy_str(&spec.name)?)?;
            memory::push(&mut arrivals, spec)?;
        }
        staying.sort_unstable();
        for node in self.roster.iter().filter(|node| staying.binary_search(&node.index).is_err()) {
            memory::push(&mut changes.removed, memory::copy_str(node.name())?)?;
        }
        changes.removed.sort_unstable();

        if changes != Changes::default() {
            let mut next = self.try_clone()?;
            changes.removed.iter().try_for_each(|name| next.remove(name))?;
            arrivals.into_iter().try_for_each(|spec| next.add_or_replace(spec))?;
            *self = next;
        }
        Ok(changes)
    }

    /// On an error, the cluster is left unfit for use.
    fn add_or_replace(&mut self, spec: &NodeSpec<'_>) -> Result<()> {
        let Some(node) = self.roster.find(&spec.name) else { return self.add_spec(spec) };
        let (index, standing) = (node.index, Standing { weight: spec.checked_weight()?, ..node.standing() });
        let texts = drained(spec)?;
        if node.is_active() {
            self.zones.enter(texts.zone())?;
            self.zones.leave(node.zone());
        }
        self.roster[index].adopt_texts(texts);
        self.stand(index, standing)
    }

    /// Changes a node's weight or health. Whatever can fail comes first.
    fn stand(&mut self, index: u32, next: Standing) -> Result<()> {
        let node = &self.roster[index];
        match &mut self.placer {
            Placer::Names(race) => race.prepare(node.standing(), next)?,
            Placer::Slots(slots) => slots.prepare(node, next)?,
        }
        match (node.is_active(), next.is_active()) {
            (false, true) => self.zones.enter(node.zone())?,
            (true, false) => self.zones.leave(node.zone()),
            _ => {}
        }
        match &mut self.placer {
            Placer::Names(race) => race.apply(&mut self.roster, index, next),
            Placer::Slots(slots) => slots.apply(&mut self.roster[index], next),
        }
        self.commit(index, next);
        Ok(())
    }

    fn commit(&mut self, index: u32, standing: Standing) {
        static REVISIONS: AtomicU64 = AtomicU64::new(1);
        self.roster[index].set_standing(standing);
        self.revision = REVISIONS.fetch_add(1, Ordering::Relaxed);
    }
}

fn drained(spec: &NodeSpec<'_>) -> Result<Node> {
    Node::drained(&spec.name, spec.zone.as_deref(), spec.address.as_deref())
}

fn sorted<'a>(nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Result<Vec<NodeSpec<'a>>> {
    let mut specs: Vec<NodeSpec<'a>> = memory::collect(nodes.into_iter().map(Into::into))?;
    specs.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    match specs.windows(2).find(|pair| pair[0].name == pair[1].name) {
        Some(pair) => Err(duplicate(&pair[0].name)),
        None => Ok(specs),
    }
}
