//! Changing a whole cluster in one step.

use super::order::by_name;
use super::roster::duplicate;
use super::{Cluster, Node, NodePatch, NodeSpec};
use crate::{Result, TryClone, memory};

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

/// What a sync does, and the cluster that it leaves, if that differs.
type Synced = (Changes, Option<Cluster>);

impl Cluster {
    /// Makes the membership equal to `nodes` in one step. A node that is down stays down, and no
    /// newcomer gets the [index](Node::index) of a node that leaves in this step.
    pub fn sync<'a>(&mut self, nodes: impl IntoIterator<Item: Into<NodeSpec<'a>>>) -> Result<Changes> {
        let synced = self.plan_sync(&mut nodes.into_iter().map(Into::into))?;
        Ok(self.adopt(synced))
    }

    /// Like [`sync`](Self::sync), but a field that is omitted keeps its present value.
    pub fn sync_keep<'a>(&mut self, nodes: impl IntoIterator<Item: Into<NodePatch<'a>>>) -> Result<Changes> {
        let synced = self.plan_sync(&mut nodes.into_iter().map(Into::into).map(|patch: NodePatch<'a>| {
            let node = self.roster.find(&patch.name);
            patch.over(node)
        }))?;
        Ok(self.adopt(synced))
    }

    /// Becomes equal to `other`, options too. Nodes that stay keep their indexes.
    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        let mut next = other.try_clone()?;
        next.succeed(self)?;
        next.roster.take_over_holding(&self.roster)?;
        next.set_updating(self.roster.is_holding());
        *self = next;
        Ok(())
    }

    fn adopt(&mut self, (changes, next): Synced) -> Changes {
        if let Some(next) = next {
            *self = next;
        }
        changes
    }

    fn plan_sync<'a>(&self, nodes: &mut dyn Iterator<Item = NodeSpec<'a>>) -> Result<Synced> {
        let mut listed = memory::zeroed::<bool>(self.roster.index_limit())?;
        let mut differing = Vec::new();
        for spec in nodes {
            if let Some(node) = self.roster.find(&spec.name) {
                if std::mem::replace(&mut listed[node.index as usize], true) {
                    return Err(duplicate(&spec.name));
                }
                if (spec.weight, spec.zone.as_deref(), spec.address.as_deref())
                    == (node.weight(), node.zone(), node.address())
                {
                    continue;
                }
            }
            memory::push(&mut differing, spec)?;
        }

        let mut changes = Changes::default();
        for node in by_name(self.roster.iter().filter(|node| !listed[node.index as usize]), Node::name)? {
            memory::push(&mut changes.removed, memory::copy_str(node.name())?)?;
        }
        let arrivals = by_name(differing.iter(), |spec| &spec.name)?;
        for spec in &arrivals {
            let names = if self.contains(&spec.name) { &mut changes.changed } else { &mut changes.added };
            if names.last().is_some_and(|last| *last == spec.name) {
                return Err(duplicate(&spec.name));
            }
            memory::push(names, memory::copy_str(&spec.name)?)?;
        }

        if changes == Changes::default() {
            return Ok((changes, None));
        }
        let mut next = self.try_clone()?;
        next.roster.take_over_holding(&self.roster)?;
        next.roster.set_holding(true);
        next.expect_changes(changes.removed.len() + arrivals.len());
        for name in &changes.removed {
            next.remove(name)?;
        }
        for spec in arrivals {
            next.add_or_replace(spec)?;
        }
        next.keep_owners()?;
        next.set_updating(self.roster.is_holding());
        Ok((changes, Some(next)))
    }
}
