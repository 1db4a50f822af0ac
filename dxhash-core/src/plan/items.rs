//! A plan's items, and how a key finds its own.

use std::fmt;

use hashbrown::HashMap;

use crate::error::{Quoted, error};
use crate::primitives::{partition, salt};
use crate::{Digester, Error, Key, Plan, Result, memory, sort};

/// What a plan places: the number of a shard, or any key. Integers, text and bytes convert into it.
///
/// It is a [`Key`] that remembers its sign, so that a plan gives `-1` back as `-1`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Item<'a> {
    key: Key<'a>,
    is_negative: bool,
}

impl<'a> Item<'a> {
    /// The key that this item is.
    pub fn key(self) -> Key<'a> {
        self.key
    }

    /// The integer, from -2^63 to 2^64 - 1, if it is one.
    pub fn integer(self) -> Option<i128> {
        match self.key {
            Key::Integer(integer) if self.is_negative => Some((integer as i64).into()),
            Key::Integer(integer) => Some(integer.into()),
            Key::Bytes(_) => None,
        }
    }

    /// The text, if it is bytes that are UTF-8.
    pub fn text(self) -> Option<&'a str> {
        match self.key {
            Key::Integer(_) => None,
            Key::Bytes(bytes) => str::from_utf8(bytes).ok(),
        }
    }

    /// Integers ascend, and bytes follow them.
    fn rank(self) -> (u8, u64, &'a [u8]) {
        match self.key {
            Key::Integer(integer) => (u8::from(!self.is_negative), integer, &[]),
            Key::Bytes(bytes) => (2, 0, bytes),
        }
    }
}

macro_rules! integer_items {
    ($($type:ty),+) => {$(
        impl From<$type> for Item<'_> {
            fn from(item: $type) -> Self {
                Self { key: item.into(), is_negative: (item as i128) < 0 }
            }
        }
    )+};
}
integer_items!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

impl<'a, T: AsRef<[u8]> + ?Sized> From<&'a T> for Item<'a> {
    fn from(item: &'a T) -> Self {
        Key::from(item).into()
    }
}

impl<'a> From<Key<'a>> for Item<'a> {
    fn from(key: Key<'a>) -> Self {
        Self { key, is_negative: false }
    }
}

impl<'a> From<Item<'a>> for Key<'a> {
    fn from(item: Item<'a>) -> Self {
        item.key
    }
}

/// As messages show it: text is in quotes, and cut short if it is long.
impl fmt::Debug for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.key {
            Key::Integer(integer) if self.is_negative => write!(f, "{}", integer as i64),
            Key::Integer(integer) => write!(f, "{integer}"),
            Key::Bytes(bytes) => match str::from_utf8(bytes) {
                Ok(text) => write!(f, "{}", Quoted(text)),
                Err(_) if bytes.len() > 80 => write!(f, "\"{}\"...", bytes[..80].escape_ascii()),
                Err(_) => write!(f, "\"{}\"", bytes.escape_ascii()),
            },
        }
    }
}

/// An item that owns its bytes, which end with a NUL for the sake of C.
#[derive(PartialEq)]
pub(super) enum Owned {
    Integer(Item<'static>),
    Bytes(Vec<u8>),
}

impl Owned {
    pub fn new(item: Item<'_>) -> Result<Self> {
        Ok(match item.key {
            Key::Integer(integer) => Self::Integer(Item { key: Key::Integer(integer), is_negative: item.is_negative }),
            Key::Bytes(bytes) => {
                let mut owned = memory::with_capacity(bytes.len() + 1)?;
                owned.extend(bytes.iter().chain(&[0]));
                Self::Bytes(owned)
            }
        })
    }

    pub fn item(&self) -> Item<'_> {
        match self {
            Self::Integer(item) => *item,
            Self::Bytes(bytes) => bytes[..bytes.len() - 1].into(),
        }
    }
}

pub(super) const BEYOND_PLANS: &str = "use plain partitions, which are even when there are many";

pub(super) fn require_few_enough(items: usize) -> Result<()> {
    if items > Plan::MAX_ITEMS {
        return Err(error!(InvalidValue, "a plan has at most 65,536 items: for more, {BEYOND_PLANS}"));
    }
    Ok(())
}

/// The position of each item, by its digest.
pub(super) fn positions_of(items: &[Item<'_>], digester: Digester) -> Result<HashMap<u64, u32>> {
    require_few_enough(items.len())?;
    let mut positions = HashMap::new();
    positions.try_reserve(items.len()).map_err(memory::table_full)?;
    for (position, &item) in (0..).zip(items) {
        if let Some(other) = positions.insert(digester.digest(item), position) {
            let first = format_args!("item {:?} at position {other}", items[other as usize]);
            let rule = "each item must have its own";
            return Err(error!(InvalidValue, "{first} and item {item:?} at position {position} are one key: {rule}"));
        }
    }
    Ok(positions)
}

/// The items in their one order, so that equal plans have equal files. An item's place in it is its *position*.
pub(super) struct Items {
    pub seed: u64,
    salt: u64,
    pub digester: Digester,
    pub shards: Option<u32>,
    /// These two are empty with shards.
    listed: Vec<Owned>,
    positions: HashMap<u64, u32>,
}

impl Items {
    pub fn of_shards(shards: u64, seed: u64, digester: Digester) -> Result<Self> {
        if shards == 0 {
            return Err(error!(InvalidValue, "0 shards are too few: a plan needs at least 1"));
        }
        require_few_enough(shards.try_into().unwrap_or(usize::MAX))?;
        Ok(Self { shards: Some(shards as u32), ..Self::listed(&[], seed, digester)? })
    }

    pub fn listed(items: &[Item<'_>], seed: u64, digester: Digester) -> Result<Self> {
        let mut positions = positions_of(items, digester)?;
        let mut sorted = memory::copy(items)?;
        sort::by_key(&mut sorted, |item| item.rank());
        let mut listed = memory::with_capacity(items.len())?;
        for (position, item) in (0..).zip(sorted) {
            positions.entry(digester.digest(item)).and_modify(|earlier| *earlier = position);
            listed.push(Owned::new(item)?);
        }
        Ok(Self { seed, salt: salt(seed), digester, shards: None, listed, positions })
    }

    pub fn len(&self) -> usize {
        self.shards.map_or(self.listed.len(), |shards| shards as usize)
    }

    pub fn heap_bytes(&self) -> usize {
        let bytes = |item: &Owned| if let Owned::Bytes(bytes) = item { bytes.len() } else { 0 };
        size_of_val(&*self.listed) + self.listed.iter().map(bytes).sum::<usize>() + self.positions.allocation_size()
    }

    #[inline]
    pub fn at(&self, position: usize) -> Item<'_> {
        self.listed.get(position).map_or(position.into(), Owned::item)
    }

    /// Of the item that is this key.
    #[inline]
    pub fn position(&self, item: Key<'_>) -> Option<usize> {
        let digest = self.digester.digest(item);
        match self.shards {
            Some(shards) => (digest < shards.into()).then_some(digest as usize),
            None => self.positions.get(&digest).map(|&position| position as usize),
        }
    }

    /// The position of the item that this key goes to.
    #[inline(always)]
    pub fn route(&self, key: Key<'_>) -> Option<usize> {
        match self.shards {
            Some(shards) => Some(partition(self.digester.digest(key), self.salt, shards) as usize),
            None => self.position(key),
        }
    }

    #[cold]
    pub fn unknown(&self, item: Item<'_>) -> Error {
        match self.shards {
            Some(shards) => error!(UnknownItem, "the plan has no item {item:?}: its shards are 0 to {}", shards - 1),
            None => error!(UnknownItem, "the plan has no item {item:?}"),
        }
    }

    /// Puts entries that name their items at the positions of those. `what` they are is for messages.
    pub fn arrange<'e, T>(&self, what: &str, entries: &'e [(Item<'_>, T)]) -> Result<Vec<Option<&'e T>>> {
        let mut arranged = memory::collect((0..self.len()).map(|_| None))?;
        for (item, value) in entries {
            let position = self
                .position(item.key)
                .ok_or_else(|| error!(InvalidValue, "{what} is given, but {}", self.unknown(*item)))?;
            if arranged[position].replace(value).is_some() {
                return Err(error!(InvalidValue, "{what} is given twice for item {item:?}"));
            }
        }
        Ok(arranged)
    }
}

impl PartialEq for Items {
    fn eq(&self, other: &Self) -> bool {
        (self.seed, self.digester, self.shards) == (other.seed, other.digester, other.shards)
            && self.listed == other.listed
    }
}
