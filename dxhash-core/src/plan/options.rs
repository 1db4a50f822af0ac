//! What a caller asks of a plan, and the rules that a plan keeps of that.

use super::{Item, Plan};
use crate::error::error;
use crate::{Error, Result, memory};

/// Items, each with some names.
pub(super) type Lists<'a> = Vec<(Item<'a>, Vec<&'a str>)>;

/// How to make a [`Plan`]. Start from `PlanOptions::default()`.
///
/// A new plan needs either `shards` or `items`. [`Plan::rebalance`] keeps whatever is not set.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PlanOptions<'a> {
    pub(super) shards: Option<u32>,
    pub(super) items: Option<Vec<Item<'a>>>,
    pub(super) replicas: Option<u32>,
    pub(super) spread_zones: Option<bool>,
    /// `Some(None)` clears them.
    pub(super) sizes: Option<Option<Vec<(Item<'a>, f64)>>>,
    pub(super) pins: Option<Lists<'a>>,
    pub(super) tolerance: Option<f64>,
    /// Why a list could not be gathered. The call that takes these options reports it.
    pub(super) failure: Option<Error>,
}

impl<'a> PlanOptions<'a> {
    /// The items are 0 to `shards` - 1, and a key goes to its partition among them.
    pub fn shards(self, shards: u32) -> Self {
        Self { shards: Some(shards), ..self }
    }

    /// The items are these keys, in any order.
    pub fn items(mut self, items: impl IntoIterator<Item: Into<Item<'a>>>) -> Self {
        self.items = self.noting(gather(&mut items.into_iter().map(|item| Ok(item.into()))));
        self
    }

    /// The number of copies of each item. By default it is 1, or the longest of the rows that are adopted.
    pub fn replicas(self, replicas: u32) -> Self {
        Self { replicas: Some(replicas), ..self }
    }

    /// Whether an item's copies must cover the zones, as replicas do.
    pub fn spread_zones(self, spread_zones: bool) -> Self {
        Self { spread_zones: Some(spread_zones), ..self }
    }

    /// A size for every item, finite and at least 0. The plan then evens out the sums of sizes, and not the counts.
    pub fn sizes(mut self, sizes: impl IntoIterator<Item = (impl Into<Item<'a>>, f64)>) -> Self {
        self.sizes = Some(self.noting(gather(&mut sizes.into_iter().map(|(item, size)| Ok((item.into(), size))))));
        self
    }

    /// Clears the sizes of the plan that is rebalanced.
    pub fn no_sizes(self) -> Self {
        Self { sizes: Some(None), ..self }
    }

    /// Fixes the whole rows of some items, with the leader first. Pins need sizes, which may all be 1.
    pub fn pins<S: AsRef<str> + ?Sized + 'a>(
        mut self,
        pins: impl IntoIterator<Item = (impl Into<Item<'a>>, impl IntoIterator<Item = &'a S>)>,
    ) -> Self {
        self.pins = self.noting(gather_lists(pins));
        self
    }

    /// Clears the pins of the plan that is rebalanced.
    pub fn no_pins(self) -> Self {
        Self { pins: Some(Vec::new()), ..self }
    }

    /// With sizes, by what fraction two loads may differ before a copy moves. By default it is 0.1.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    fn noting<T>(&mut self, gathered: Result<T>) -> Option<T> {
        gathered.map_err(|failure| self.failure = Some(failure)).ok()
    }
}

/// Stops at one entry more than a plan can have, so that a source with no end is refused.
fn gather<T>(source: &mut dyn Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut entries = Vec::new();
    for entry in source.take(Plan::MAX_ITEMS + 1) {
        memory::push(&mut entries, entry?)?;
    }
    Ok(entries)
}

pub(super) fn gather_lists<'a, S: AsRef<str> + ?Sized + 'a>(
    lists: impl IntoIterator<Item = (impl Into<Item<'a>>, impl IntoIterator<Item = &'a S>)>,
) -> Result<Lists<'a>> {
    let lists = lists.into_iter();
    gather(&mut lists.map(|(item, names)| Ok((item.into(), memory::collect(names.into_iter().map(S::as_ref))?))))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rules {
    pub replicas: u32,
    pub spread_zones: bool,
    pub tolerance: f64,
}

impl Rules {
    pub const DEFAULT: Self = Self { replicas: 1, spread_zones: false, tolerance: 0.1 };

    /// These, but for what the options set.
    pub fn with(self, options: &PlanOptions<'_>) -> Result<Self> {
        if let Some(failure) = &options.failure {
            return Err(failure.clone());
        }
        let replicas = options.replicas.unwrap_or(self.replicas);
        require_replicas(replicas as usize)?;
        let tolerance = checked_amount("the tolerance", options.tolerance.unwrap_or(self.tolerance))?;
        Ok(Self { replicas, spread_zones: options.spread_zones.unwrap_or(self.spread_zones), tolerance })
    }
}

pub(super) fn require_replicas(replicas: usize) -> Result<()> {
    if replicas == 0 {
        return Err(error!(InvalidValue, "0 replicas are too few: a plan needs at least 1"));
    }
    Ok(())
}

pub(super) fn checked_amount(what: &str, amount: f64) -> Result<f64> {
    if (0.0..f64::INFINITY).contains(&amount) {
        // Drops the sign of -0.0, which would show in the file.
        Ok(amount.abs())
    } else {
        Err(error!(InvalidValue, "{what} is {amount:?}: it must be finite and at least 0"))
    }
}
