//! A named node, as a cluster keeps it.

use std::fmt;

use crate::error::{Quoted, error};
use crate::ranking::NONE;
use crate::{Result, memory};

/// The longest name, zone or address.
pub const MAX_TEXT_BYTES: usize = 1024;

/// What decides whether a node gets keys, and how many.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Standing {
    pub weight: f64,
    pub down: bool,
}

impl Standing {
    pub fn is_active(self) -> bool {
        self.weight > 0.0 && !self.down
    }
}

/// A node of a [`Cluster`](crate::Cluster).
pub struct Node {
    texts: Box<str>,
    name_len: u16,
    /// 0 for none.
    zone_len: u16,
    weight: f64,
    down: bool,
    pub(super) index: u32,
    /// Its place in the race or its newest slot, while it has one.
    pub(super) place: u32,
    /// Stands for its zone while it is active; `NONE` for no zone.
    pub(super) zone_number: u32,
}

impl Node {
    /// A node of weight 0 that is in no cluster yet.
    pub(super) fn drained(name: &str, zone: Option<&str>, address: Option<&str>) -> Result<Self> {
        let fields = [("name", Some(name)), ("zone", zone), ("address", address)];
        let mut len = 0;
        for (field, text) in fields {
            let Some(text) = text else { continue };
            if !(1..=MAX_TEXT_BYTES).contains(&text.len()) {
                let shown = Quoted(text);
                let bytes = text.len();
                let cause = error!(InvalidValue, "{field} {shown} has {bytes} bytes: it must have 1 to 1,024");
                return Err(if field == "name" { cause } else { cause.about(format_args!("node {}", Quoted(name))) });
            }
            len += text.len() + 1;
        }
        // One allocation holds all three, each ended by a NUL for the sake of C.
        let mut texts = String::new();
        texts.try_reserve_exact(len)?;
        texts.extend(fields.into_iter().filter_map(|(_, text)| text).flat_map(|text| [text, "\0"]));
        let name_len = name.len() as u16;
        let zone_len = zone.map_or(0, str::len) as u16;
        Ok(Self {
            texts: texts.into(),
            name_len,
            zone_len,
            weight: 0.0,
            down: false,
            index: NONE,
            place: NONE,
            zone_number: NONE,
        })
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        Ok(Self { texts: memory::copy_str(&self.texts)?.into(), ..*self })
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.texts.len()
    }

    /// Takes the zone and address of another node of the same name.
    pub(super) fn adopt_texts(&mut self, other: Self) {
        self.texts = other.texts;
        self.zone_len = other.zone_len;
    }

    /// The name.
    #[inline]
    pub fn name(&self) -> &str {
        &self.texts[..self.name_len.into()]
    }

    /// The weight; 0 when drained.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The zone, if it has one.
    pub fn zone(&self) -> Option<&str> {
        (self.zone_len > 0).then(|| &self.texts[usize::from(self.name_len) + 1..][..self.zone_len.into()])
    }

    /// The address, if it has one.
    pub fn address(&self) -> Option<&str> {
        let start = usize::from(self.name_len + 1 + self.zone_len + u16::from(self.zone_len > 0));
        self.texts[start..].strip_suffix('\0')
    }

    /// Whether it is marked down.
    pub fn is_down(&self) -> bool {
        self.down
    }

    /// A small number that is this node's for as long as it is a member, also in copies and later
    /// versions of its cluster. Afterwards another node may get it. It is never stored.
    #[inline]
    pub fn index(&self) -> u32 {
        self.index
    }

    /// Whether it gets keys: it is up and not drained.
    pub fn is_active(&self) -> bool {
        self.standing().is_active()
    }

    pub(super) fn standing(&self) -> Standing {
        Standing { weight: self.weight, down: self.down }
    }

    pub(super) fn set_standing(&mut self, standing: Standing) {
        self.weight = standing.weight;
        self.down = standing.down;
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), self.zone(), self.address()) == (other.name(), other.zone(), other.address())
            && self.standing() == other.standing()
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node")
            .field("name", &self.name())
            .field("weight", &self.weight)
            .field("zone", &self.zone())
            .field("address", &self.address())
            .field("down", &self.down)
            .finish()
    }
}
