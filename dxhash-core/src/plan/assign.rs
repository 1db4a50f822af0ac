//! `assign`: a plan's answer, with items that go by position.

use super::items::{Item, positions_of, require_few_enough};
use super::options::require_replicas;
use super::request::{Goal, Request};
use crate::error::error;
use crate::{Cluster, Error, Key, Node, Plan, Result, memory};

impl Cluster {
    /// The nodes that a [`Plan`] would choose, as bare lists: for each item, in order, `replicas` distinct nodes with the
    /// leader first, or all active nodes if there are fewer. Unlike a plan, it takes a node that is down for gone.
    ///
    /// An item is a key. There can be 65,536, and items times active nodes can be 2^24. The placement and the
    /// partitions play no part, and neither does the order of the items.
    ///
    /// ```
    /// use dxhash_core::Cluster;
    ///
    /// let mut cluster = Cluster::new(["a", "b", "c"])?;
    /// let names = |nodes: Vec<&dxhash_core::Node>| Vec::from_iter(nodes.iter().map(|node| node.name().to_owned()));
    /// let before = Vec::from_iter(cluster.assign(0..12, 1, false)?.into_iter().map(names));
    ///
    /// cluster.add("d")?;
    /// let after = cluster.assign_from(&before, 0..12, 1, false)?;
    /// assert_eq!(before.iter().zip(after).filter(|(was, now)| was[0] != now[0].name()).count(), 3);
    /// # Ok::<(), dxhash_core::Error>(())
    /// ```
    pub fn assign<'k>(
        &self,
        items: impl IntoIterator<Item: Into<Key<'k>>>,
        replicas: usize,
        spread_zones: bool,
    ) -> Result<Vec<Vec<&Node>>> {
        answer(request(self, &mut items.into_iter().map(Into::into), replicas, spread_zones)?)
    }

    /// Like [`assign`](Self::assign), with the fewest copies and leaders that are not in `previous`.
    ///
    /// That has a list of names for each item, in the same order; a new item's is empty. Names that no active node has
    /// are passed over.
    pub fn assign_from<'k>(
        &self,
        previous: impl IntoIterator<Item: IntoIterator<Item: AsRef<str>>>,
        items: impl IntoIterator<Item: Into<Key<'k>>>,
        replicas: usize,
        spread_zones: bool,
    ) -> Result<Vec<Vec<&Node>>> {
        let mut request = request(self, &mut items.into_iter().map(Into::into), replicas, spread_zones)?;
        let mut previous = previous.into_iter();
        let items = request.items();
        let mut lists = 0;
        for names in previous.by_ref().take(items) {
            for (place, name) in names.into_iter().enumerate() {
                request.note(lists, name.as_ref(), place == 0);
            }
            lists += 1;
        }
        if lists < items || previous.next().is_some() {
            let rule = "it needs a list of names for each, which is empty for a new item";
            return Err(error!(InvalidValue, "the previous plan does not have {items} items: {rule}"));
        }
        answer(request)
    }
}

fn request<'a>(
    cluster: &'a Cluster,
    items: &mut dyn Iterator<Item = Key<'_>>,
    replicas: usize,
    spread_zones: bool,
) -> Result<Request<'a>> {
    require_replicas(replicas)?;
    let items = memory::collect(items.take(Plan::MAX_ITEMS + 1).map(Item::from))?;
    require_few_enough(items.len())?;
    let (nodes, _) = cluster.active_with_total_weight()?;
    if nodes.is_empty() {
        return Err(Error::NO_NODES);
    }
    positions_of(&items, cluster.digester())?;
    let digests = &mut items.iter().map(|&item| cluster.digester().digest(item));
    let copies = replicas.min(nodes.len()) as u32;
    Request::new(cluster, nodes, digests, cluster.seed(), copies, spread_zones)
}

fn answer(request: Request<'_>) -> Result<Vec<Vec<&Node>>> {
    let mut rows = memory::with_capacity(request.items())?;
    request.answer(Goal::Counts, &mut |_, nodes| memory::push(&mut rows, memory::copy(nodes)?))?;
    Ok(rows)
}
