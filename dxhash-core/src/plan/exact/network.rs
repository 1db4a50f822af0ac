//! A network in which each link carries one unit or none.
//!
//! A vertex has a *surplus* while it has units left to send, and a *shortage* while it lacks some. It also has a
//! *price*. A link's *reduced cost* is its cost, plus the price of its head, less that of its tail. So a high price
//! drives units out of a vertex, and a low one draws them in.
//!
//! To *flip* a link is to use it if it is unused, and else to free it. Its *slack* is what that would add to the sum of
//! the reduced costs. A flow is the cheapest for its surpluses just when there are prices that leave no slack negative.

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub tail: u32,
    pub head: u32,
    /// The cost, and below it a bit for whether it is used. That keeps 2^24 of them in 256 MB.
    word: i64,
}

impl Link {
    pub fn unused(tail: u32, head: u32, cost: i64) -> Self {
        Self { tail, head, word: cost << 1 }
    }

    #[inline(always)]
    pub fn cost(self) -> i64 {
        self.word >> 1
    }

    #[inline(always)]
    pub fn is_used(self) -> bool {
        self.word & 1 != 0
    }

    /// Along the link if it is unused, and else back.
    #[inline(always)]
    pub fn way(self) -> Way {
        if self.is_used() { Way { from: self.head, to: self.tail } } else { Way { from: self.tail, to: self.head } }
    }
}

/// How a unit moves if a link flips.
pub(super) struct Way {
    pub from: u32,
    pub to: u32,
}

/// The vertices are the nodes, then the sink, and then each item followed by its zones.
pub(super) struct Network {
    /// Sorted by their tails. Those of an item that has vertices for zones are also sorted by their heads.
    pub links: Vec<Link>,
    /// The units that each vertex has left to send; negative for one that lacks some.
    pub surpluses: Vec<i32>,
    pub prices: Vec<i64>,
    pub sink: u32,
    pub vertices_an_item: u32,
    /// The number of each node's zone, ascending. It is empty unless zones are worth pricing as wholes.
    pub zone_of: Vec<u32>,
}

impl Network {
    #[inline(always)]
    pub fn slack(&self, link: Link) -> i64 {
        let reduced = link.cost() + self.prices[link.head as usize] - self.prices[link.tail as usize];
        if link.is_used() { -reduced } else { reduced }
    }

    #[inline(always)]
    pub fn flip(&mut self, link: usize) {
        let Way { from, to } = self.links[link].way();
        self.surpluses[from as usize] -= 1;
        self.surpluses[to as usize] += 1;
        self.links[link].word ^= 1;
    }

    /// Flips the links for which `should` holds.
    pub fn flip_where(&mut self, should: impl Fn(&Self, Link) -> bool) {
        for link in 0..self.links.len() {
            if should(self, self.links[link]) {
                self.flip(link);
            }
        }
    }

    /// The item whose own vertex, or whose zone's, this is.
    pub fn item_of(&self, vertex: u32) -> u32 {
        (vertex - self.sink - 1) / self.vertices_an_item
    }
}
