//! Published algorithms written plainly, where a crate is missing, slower or cannot reach the size.

use crate::inputs::mix;

#[inline(always)]
fn reduce(hash: u32, range: u32) -> u32 {
    ((u64::from(hash) * u64::from(range)) >> 32) as u32
}

/// Karger's ring, as a sorted array of points with the node in their low half.
pub struct Ring(Vec<u64>);

impl Ring {
    pub fn points(node: u32, count: u32) -> impl Iterator<Item = u64> {
        (0..count).map(move |point| mix(u64::from(point) << 32 | u64::from(node)) << 32 | u64::from(node))
    }

    pub fn new(nodes: impl ExactSizeIterator<Item = u32>, points: u32) -> Self {
        let mut ring = Vec::with_capacity(nodes.len() * points as usize);
        ring.extend(nodes.flat_map(|node| Self::points(node, points)));
        ring.sort_unstable();
        Self(ring)
    }

    pub fn into_points(self) -> Vec<u64> {
        self.0
    }

    #[inline]
    pub fn lookup(&self, key: u64) -> u32 {
        let hash = mix(key);
        *self.0.get(self.0.partition_point(|&point| point < hash)).unwrap_or(&self.0[0]) as u32
    }
}

/// Maglev's table (Eisenbud et al., 2016).
pub struct Maglev(Vec<u32>);

impl Maglev {
    pub fn new(nodes: u32, least_entries: u32) -> Self {
        Self::weighted((0..nodes).map(|node| (node, 1)), least_entries)
    }

    /// Each node comes with its weight. The heaviest take a turn in every round, and the others in their share of them.
    pub fn weighted(nodes: impl Iterator<Item = (u32, u32)>, least_entries: u32) -> Self {
        struct Walk {
            node: u32,
            weight: u32,
            credit: u32,
            entry: u32,
            skip: u32,
        }
        let size = (least_entries..).find(|&n| (2..=n.isqrt()).all(|factor| n % factor != 0)).expect("a prime");
        let mut walks = Vec::from_iter(nodes.map(|(node, weight)| {
            let hash = mix(node.into());
            Walk { node, weight, credit: 0, entry: hash as u32 % size, skip: (hash >> 32) as u32 % (size - 1) + 1 }
        }));
        let heaviest = walks.iter().map(|walk| walk.weight).max().expect("a node");
        let mut table = vec![0; size as usize];
        // Probing a bitmap, and not the table, keeps a large build within the cache.
        let mut taken = vec![0u64; size as usize / 64 + 1];
        let mut free = size;
        loop {
            for Walk { node, weight, credit, entry, skip } in &mut walks {
                *credit += *weight;
                if *credit < heaviest {
                    continue;
                }
                *credit -= heaviest;
                while taken[*entry as usize / 64] >> (*entry % 64) & 1 != 0 {
                    *entry = (*entry + *skip).min((*entry + *skip).wrapping_sub(size));
                }
                taken[*entry as usize / 64] |= 1 << (*entry % 64);
                table[*entry as usize] = *node;
                free -= 1;
                if free == 0 {
                    return Self(table);
                }
            }
        }
    }

    /// The fraction of the table that a node has.
    pub fn share(&self, node: u32) -> f64 {
        self.0.iter().filter(|&&owner| owner == node).count() as f64 / self.0.len() as f64
    }

    #[inline]
    pub fn lookup(&self, key: u64) -> u32 {
        self.0[reduce(mix(key) as u32, self.0.len() as u32) as usize]
    }

    /// The first three distinct nodes from the entry of a hash onwards.
    #[inline]
    pub fn three(&self, hash: u64) -> [u32; 3] {
        let (mut found, mut len, mut entry) = ([u32::MAX; 3], 0, reduce(hash as u32, self.0.len() as u32) as usize);
        while len < 3 {
            if !found.contains(&self.0[entry]) {
                found[len] = self.0[entry];
                len += 1;
            }
            entry = if entry + 1 == self.0.len() { 0 } else { entry + 1 };
        }
        found
    }
}

/// AnchorHash (Mendelson et al., 2020), with its arrays A, K, W and L and its stack R.
pub struct Anchor {
    working_after: Vec<u32>,
    successor: Vec<u32>,
    working: Vec<u32>,
    location: Vec<u32>,
    removed: Vec<u32>,
    len: u32,
}

impl Anchor {
    pub fn new(nodes: u32) -> Self {
        let ids = || (0..nodes).collect();
        Self {
            working_after: vec![0; nodes as usize],
            successor: ids(),
            working: ids(),
            location: ids(),
            removed: Vec::new(),
            len: nodes,
        }
    }

    pub fn remove(&mut self, node: u32) {
        self.removed.push(node);
        self.len -= 1;
        let (node, last) = (node as usize, self.working[self.len as usize]);
        self.working_after[node] = self.len;
        self.working[self.location[node] as usize] = last;
        self.location[last as usize] = self.location[node];
        self.successor[node] = last;
    }

    pub fn add(&mut self) -> u32 {
        let node = self.removed.pop().expect("a removed node");
        self.working_after[node as usize] = 0;
        self.location[self.working[self.len as usize] as usize] = self.len;
        self.working[self.location[node as usize] as usize] = node;
        self.successor[node as usize] = node;
        self.len += 1;
        node
    }

    /// The key's node, and how many hashes it took.
    #[inline]
    pub fn search(&self, key: u64) -> (u32, u32) {
        self.search_from(reduce(mix(key) as u32, self.successor.len() as u32), key)
    }

    /// The same, from a first node that the caller has drawn.
    #[inline]
    pub fn search_from(&self, mut node: u32, key: u64) -> (u32, u32) {
        let mut hashes = 1;
        while let range @ 1.. = self.working_after[node as usize] {
            node = reduce(mix(key ^ u64::from(node + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)) as u32, range);
            hashes += 1;
            while self.working_after[node as usize] >= range {
                node = self.successor[node as usize];
            }
        }
        (node, hashes)
    }
}

/// The DxHash paper's Algorithm 1 as written: the CRC-32C instruction, a byte array, and `%`.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "sse4.2")]
#[inline(never)]
pub fn algorithm_1(array: &[u8], key: u32) -> u32 {
    let (register, mut r) = (key.wrapping_mul(421_757).wrapping_add(1), key);
    loop {
        r = std::arch::x86_64::_mm_crc32_u64(register.into(), r.into()) as u32;
        let id = r % array.len() as u32;
        if array[id as usize] != 0 {
            return id;
        }
    }
}
