//! A network in which each link carries one unit or none.
//!
//! Each vertex has a *price*. A link's *reduced cost* is its cost, plus the price of its head, less that of its
//! tail. A flow is the cheapest for its surpluses just when there are prices under which it uses every link whose
//! reduced cost is negative, and none whose reduced cost is positive.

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

    /// Where a unit comes from and goes to if this link flips: along it if it is unused, and else back.
    #[inline(always)]
    pub fn way(self) -> (u32, u32) {
        if self.is_used() { (self.head, self.tail) } else { (self.tail, self.head) }
    }
}

/// The vertices are the nodes, then the sink, and then each item followed by its zones.
pub(super) struct Network {
    /// Sorted by their tails.
    pub links: Vec<Link>,
    /// The units that each vertex has left to send; negative for one that lacks some.
    pub surpluses: Vec<i32>,
    pub prices: Vec<i64>,
    pub sink: u32,
    pub vertices_an_item: u32,
}

impl Network {
    /// What flipping a link would cost, at the present prices. No slack is negative in a cheapest flow.
    #[inline(always)]
    pub fn slack(&self, link: Link) -> i64 {
        let reduced = link.cost() + self.prices[link.head as usize] - self.prices[link.tail as usize];
        if link.is_used() { -reduced } else { reduced }
    }

    /// Uses an unused link, or frees a used one.
    #[inline(always)]
    pub fn flip(&mut self, link: usize) {
        let (from, to) = self.links[link].way();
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
