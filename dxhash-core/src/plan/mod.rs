//! Plans: a known set of items, placed all at once and as evenly as whole numbers allow.
//!
//! docs/mapping.md defines the answer: the plan that is the most even, then keeps the most of the previous plan, and
//! then is nearest to the race.
//!
//! | file | does |
//! | --- | --- |
//! | `counts` | finds how many copies each node may hold. That settles evenness. |
//! | `solve` | chooses each item's nodes within those quotas, and then its leader among them |
//! | `matching` | turns either choice into a min-cost flow |
//! | `prices` | guesses its answer, starting from the race's own |
//! | `flow`, `paths`, `network` | solve that |

mod counts;
mod flow;
mod matching;
mod network;
mod paths;
mod prices;
mod solve;

use std::fmt;

use solve::{Previous, Problem};

use crate::error::{Quoted, error};
use crate::primitives::{key_hash, salt};
use crate::race::Runner;
use crate::ranking::NONE;
use crate::{Cluster, Error, Key, Node, Result, memory};

const MAX_ITEMS: usize = 1 << 16;
const MAX_PAIRS: usize = 1 << 24;
const BEYOND_PLANS: &str = "use plain partitions, which are even when there are many";

impl Cluster {
    /// A *plan*: for each item, in order, `replicas` distinct nodes with the leader first, or all active nodes if there
    /// are fewer. Copies and leaders are as even by weight as whole numbers allow.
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
        Request::new(self, &mut items.into_iter().map(Into::into), replicas, spread_zones)?.answer()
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
        let mut request = Request::new(self, &mut items.into_iter().map(Into::into), replicas, spread_zones)?;
        let (mut previous, items) = (previous.into_iter(), request.ranks.len());
        let mut lists = 0;
        for names in previous.by_ref().take(items) {
            names.into_iter().enumerate().for_each(|(place, name)| request.note(lists, name.as_ref(), place == 0));
            lists += 1;
        }
        if lists < items || previous.next().is_some() {
            let rule = "it needs a list of names for each, which is empty for a new item";
            return Err(error!(InvalidValue, "the previous plan does not have {items} items: {rule}"));
        }
        request.answer()
    }
}

/// The arguments of a plan, in an order that depends on names and digests alone, so that ties fall alike everywhere.
struct Request<'a> {
    cluster: &'a Cluster,
    /// The active nodes, by zone if that counts, and then by name.
    nodes: Vec<&'a Node>,
    /// For each index, where its node is in `nodes`.
    places: Vec<u32>,
    /// The items' hashes, in the order of their digests.
    hashes: Vec<u64>,
    /// For each item as it was given, where it is in `hashes`.
    ranks: Vec<u32>,
    copies: u32,
    spread_zones: bool,
    previous: Previous,
}

impl<'a> Request<'a> {
    fn new(
        cluster: &'a Cluster,
        items: &mut dyn Iterator<Item = Key<'_>>,
        replicas: usize,
        spread_zones: bool,
    ) -> Result<Self> {
        if replicas == 0 {
            return Err(error!(InvalidValue, "0 replicas are too few: a plan needs at least 1"));
        }
        let (items, active) = (memory::collect(items.take(MAX_ITEMS + 1))?, cluster.active_len());
        if items.len() > MAX_ITEMS {
            return Err(error!(InvalidValue, "a plan has at most 65,536 items: for more, {BEYOND_PLANS}"));
        }
        if active == 0 {
            return Err(Error::NO_NODES);
        }
        if items.len() > MAX_PAIRS / active {
            let size = format_args!("{} items on {active} active nodes are too many", items.len());
            return Err(error!(
                InvalidValue,
                "{size}: a plan has at most 2^24 pairs of them; for more, {BEYOND_PLANS}"
            ));
        }

        let mut sorted = memory::collect(items.iter().map(|&item| cluster.digester().digest(item)).zip(0..))?;
        sorted.sort_unstable();
        if let Some(&[(_, first), (_, second)]) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let [first, second] = [first, second].map(|position: usize| Item(position, items[position]));
            return Err(error!(InvalidValue, "{first} and {second} are one key: each item must have its own"));
        }
        let mut ranks = memory::zeroed(items.len())?;
        (0..).zip(&sorted).for_each(|(rank, &(_, position))| ranks[position] = rank);
        let hashes = memory::collect(sorted.iter().map(|&(digest, _)| key_hash(digest, salt(cluster.seed()))))?;

        let (mut nodes, _) = cluster.active_with_total_weight()?;
        if spread_zones {
            nodes.sort_unstable_by_key(|node| (node.zone(), node.name()));
        }
        let mut places = memory::collect(std::iter::repeat_n(NONE, cluster.index_limit()))?;
        (0..).zip(&nodes).for_each(|(place, node)| places[node.index() as usize] = place);
        let (copies, previous) = (replicas.min(active) as u32, Previous::new(items.len(), active)?);
        Ok(Self { cluster, nodes, places, hashes, ranks, copies, spread_zones, previous })
    }

    /// Notes a name of the previous plan.
    fn note(&mut self, position: usize, name: &str, is_leader: bool) {
        if let Some(node) = self.cluster.find_active(name) {
            self.previous.add(self.ranks[position] as usize, self.places[node.index() as usize], is_leader);
        }
    }

    fn answer(self) -> Result<Vec<Vec<&'a Node>>> {
        let Self { nodes, hashes, ranks, copies, spread_zones, previous, .. } = self;
        let tags = memory::collect(nodes.iter().map(|node| Runner::tag_of(node.name())))?;
        let weights = memory::collect(nodes.iter().map(|node| node.weight()))?;
        let problem = Problem { hashes: &hashes, tags: &tags, weights: &weights, copies, previous: &previous };
        let zones = nodes.chunk_by(|a, b| !spread_zones || (a.zone().is_some() && a.zone() == b.zone()));
        let holders = problem.choose_holders(counts::spread(zones.map(|zone| zone.len() as u32), copies)?)?;
        let leaders = problem.choose_leaders(&holders)?;

        let (mut plan, mut order) = (memory::with_capacity(ranks.len())?, memory::with_capacity(copies as usize)?);
        for item in ranks {
            let place =
                |&node: &u32| (node != leaders[item as usize], problem.arrival(item, node), nodes[node as usize]);
            order.extend(holders[(item * copies) as usize..][..copies as usize].iter().map(place));
            order.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| a.2.name().cmp(b.2.name())));
            plan.push(memory::collect(order.drain(..).map(|(.., node)| node))?);
        }
        Ok(plan)
    }
}

/// Shows an item and its position in a message.
struct Item<'k>(usize, Key<'k>);

impl fmt::Display for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Key::Integer(integer) => write!(f, "item {integer}"),
            Key::Bytes(bytes) => write!(f, "item {}", Quoted(&String::from_utf8_lossy(&bytes[..bytes.len().min(400)]))),
        }?;
        write!(f, " at position {}", self.0)
    }
}
