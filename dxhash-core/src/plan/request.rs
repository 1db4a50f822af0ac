//! A plan as a question for a solver, in an order that depends on names and digests alone, so that ties fall alike
//! everywhere.

use super::Plan;
use super::exact::{self, Previous, Problem};
use super::items::BEYOND_PLANS;
use super::sized::newcomer::{self, Held, Neighbours};
use super::sized::{self, Sizing};
use super::table::{LEAVING, SERVING};
use crate::error::error;
use crate::primitives::{key_hash, salt};
use crate::race::Runner;
use crate::ranking::NONE;
use crate::{Cluster, Node, Result, memory, sort};

pub(super) const MAX_PAIRS: usize = 1 << 24;

pub(super) fn require_few_pairs(items: usize, nodes: usize) -> Result<()> {
    if items.saturating_mul(nodes) > MAX_PAIRS {
        let size = format_args!("{items} items on {nodes} active nodes are too many");
        return Err(error!(InvalidValue, "{size}: a plan has at most 2^24 pairs of them; for more, {BEYOND_PLANS}"));
    }
    Ok(())
}

/// By position. A pin has just as many nodes as there are copies, or none.
pub(super) struct SizesAndPins<'a> {
    pub sizes: &'a [f64],
    pub pins: &'a [Vec<&'a str>],
    pub tolerance: f64,
}

/// What a solver is to make even.
pub(super) enum Goal<'a> {
    Counts,
    Loads(SizesAndPins<'a>),
    /// The request has one item, which joins a plan whose own items all stay where they are.
    Beside {
        plan: &'a Plan,
        size: Option<f64>,
        tolerance: f64,
    },
}

pub(super) struct Request<'a> {
    cluster: &'a Cluster,
    /// Those that may get copies, by zone if that counts, and then by name.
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
    /// The nodes are sorted by name, and are at least as many as the copies. The digests are distinct.
    pub fn new(
        cluster: &'a Cluster,
        mut nodes: Vec<&'a Node>,
        digests: &mut dyn Iterator<Item = u64>,
        seed: u64,
        copies: u32,
        spread_zones: bool,
    ) -> Result<Self> {
        let mut sorted = memory::collect(digests.zip(0u32..))?;
        require_few_pairs(sorted.len(), nodes.len())?;
        sort::ascending(&mut sorted);
        let mut ranks = memory::zeroed(sorted.len())?;
        for (rank, &(_, position)) in (0..).zip(&sorted) {
            ranks[position as usize] = rank;
        }
        let hashes = memory::collect(sorted.iter().map(|&(digest, _)| key_hash(digest, salt(seed))))?;

        if spread_zones {
            sort::by_key(&mut nodes, |node| (node.zone(), node.name()));
        }
        let mut places = memory::collect(std::iter::repeat_n(NONE, cluster.index_limit()))?;
        for (place, node) in (0..).zip(&nodes) {
            places[node.index() as usize] = place;
        }
        let previous = Previous::new(ranks.len(), nodes.len())?;
        Ok(Self { cluster, nodes, places, hashes, ranks, copies, spread_zones, previous })
    }

    pub fn items(&self) -> usize {
        self.ranks.len()
    }

    fn place_of(&self, name: &str) -> Option<u32> {
        self.cluster.named(name).map(|node| self.places[node.index() as usize]).filter(|&place| place != NONE)
    }

    /// Notes a name of the previous plan.
    pub fn note(&mut self, position: usize, name: &str, is_leader: bool) {
        if let Some(place) = self.place_of(name) {
            self.previous.add(self.ranks[position] as usize, place, is_leader);
        }
    }

    fn sizing(&self, given: SizesAndPins<'_>) -> Result<Sizing> {
        let mut sizes = memory::zeroed(self.items())?;
        let mut pins = memory::collect(self.ranks.iter().map(|_| vec![]))?;
        for (position, &rank) in self.ranks.iter().enumerate() {
            sizes[rank as usize] = given.sizes[position];
            pins[rank as usize] = memory::collect(given.pins[position].iter().filter_map(|name| self.place_of(name)))?;
        }
        Ok(Sizing { sizes, pins, tolerance: given.tolerance })
    }

    fn neighbours(&self, plan: &Plan, size: Option<f64>, tolerance: f64) -> Result<Neighbours> {
        let sizes = plan.rows().map(|row| row.size()).chain([size]);
        let sizes = memory::collect(sizes.map(|size| size.unwrap_or(0.0)))?;
        let place_at = |index: u32| self.place_of(plan.table.names.name_at(index)?);
        let places = memory::collect((0..plan.index_limit() as u32).map(place_at))?;
        let mut copies = Vec::new();
        for (item, row) in (0..).zip(plan.rows()) {
            for (order, &index) in row.lists(SERVING..LEAVING).indexes().iter().enumerate() {
                if let Some(node) = places[index as usize] {
                    memory::push(&mut copies, Held { item, node, is_leader: order == 0 })?;
                }
            }
        }
        Ok(Neighbours { sizes, copies, tolerance })
    }

    /// Shows `take` each position in turn, with its nodes: the leader, and then the others in the order of the race.
    pub fn answer(self, goal: Goal<'_>, take: &mut dyn FnMut(usize, &[&'a Node]) -> Result<()>) -> Result<()> {
        let Self { ref nodes, ref hashes, ref ranks, ref previous, copies, spread_zones, .. } = self;
        let tags = memory::collect(nodes.iter().map(|node| Runner::tag_of(node.name())))?;
        let weights = memory::collect(nodes.iter().map(|node| node.weight()))?;
        let problem = Problem { hashes, tags: &tags, weights: &weights, copies, previous };
        let zones = nodes.chunk_by(|a, b| !spread_zones || (a.zone().is_some() && a.zone() == b.zone()));
        let zones = exact::spread(zones.map(|zone| zone.len() as u32), copies)?;
        let (holders, leaders) = match goal {
            Goal::Loads(sizes) => sized::solve(&problem, &zones, &self.sizing(sizes)?)?,
            Goal::Beside { plan, size, tolerance } => {
                newcomer::place(&problem, &zones, &self.neighbours(plan, size, tolerance)?)?
            }
            Goal::Counts => {
                let holders = problem.choose_holders(zones)?;
                let leaders = problem.choose_leaders(&holders)?;
                (holders, leaders)
            }
        };

        let mut order = memory::with_capacity(copies as usize)?;
        let mut row = memory::with_capacity(copies as usize)?;
        for (position, &item) in ranks.iter().enumerate() {
            let place =
                |&node: &u32| (node != leaders[item as usize], problem.arrival(item, node), nodes[node as usize]);
            order.extend(holders[(item * copies) as usize..][..copies as usize].iter().map(place));
            sort::by(&mut order, |a, b| (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| a.2.name().cmp(b.2.name())));
            row.clear();
            row.extend(order.drain(..).map(|(.., node)| node));
            take(position, &row)?;
        }
        Ok(())
    }
}
