//! A plan's items and options, on their way in and out.

use std::ffi::c_void;
use std::ptr;

use dxhash_core::{Item, Key, PlanOptions};

use crate::arguments::{bytes, convert_each, input};
use crate::assign::DxHashNames;
use crate::options::read;
use crate::status::{Outcome, invalid};

/// A shard's number, or a key that a plan places. `dxhash_item` and `dxhash_item_u64` make one.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct DxHashItem {
    /// Its bytes, or NULL for an integer. Those from the library are also NUL-terminated.
    pub data: *const c_void,
    pub length: usize,
    pub integer: u64,
    /// Not 0 if `integer` is a negative int64_t. That changes only how the item is written.
    pub negative: u32,
}

impl DxHashItem {
    /// # Safety
    /// The pointer rules.
    pub(super) unsafe fn borrow<'a>(self) -> Outcome<Item<'a>> {
        if !self.data.is_null() || self.length > 0 {
            // SAFETY: the caller keeps the same contract.
            return Ok(unsafe { bytes(self.data, self.length, "data") }?.into());
        }
        Ok(if self.negative != 0 { (self.integer as i64).into() } else { self.integer.into() })
    }

    /// For an item of a plan, which keeps a NUL after its bytes.
    pub(super) fn of_plan(item: Item<'_>) -> Self {
        let negative = item.integer().is_some_and(i128::is_negative).into();
        match item.key() {
            Key::Integer(integer) => Self { data: ptr::null(), length: 0, integer, negative },
            Key::Bytes(bytes) => Self { data: bytes.as_ptr().cast(), length: bytes.len(), integer: 0, negative },
        }
    }
}

/// An item and its size, which is finite and at least 0.
#[repr(C)]
pub struct DxHashSize {
    pub item: DxHashItem,
    pub size: f64,
}

/// An item and its nodes, with the leader first.
#[repr(C)]
pub struct DxHashRow {
    pub item: DxHashItem,
    pub nodes: DxHashNames,
}

/// What a plan's options turn off, as bits. A field that is 0 cannot say so, since that leaves it as it is.
#[repr(C)]
pub enum DxHashClear {
    DXHASH_CLEAR_SPREAD_ZONES = 1,
    DXHASH_CLEAR_SIZES = 2,
    DXHASH_CLEAR_PINS = 4,
    /// Makes the tolerance 0.
    DXHASH_CLEAR_TOLERANCE = 8,
}

/// How to make a plan. Start from DXHASH_PLAN_OPTIONS_INIT. A field that is 0 or NULL takes its
/// default, or in a rebalance stays as it is.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct DxHashPlanOptions {
    /// `sizeof(DxHashPlanOptions)`.
    pub size: usize,
    /// Up to 65,536. The items are then the integers below it, and a key goes to its partition.
    pub shards: u32,
    /// The default is 1, or the longest of the rows that are adopted.
    pub replicas: u32,
    /// Not 0 to spread each item's copies over the zones.
    pub spread_zones: u32,
    /// DxHashClear bits.
    pub clear: u32,
    /// Up to 65,536 keys, in any order, in place of shards.
    pub items: *const DxHashItem,
    pub item_count: usize,
    /// One for every item. The plan then evens out the sums of sizes, and not the counts.
    pub sizes: *const DxHashSize,
    pub size_count: usize,
    /// Rows that are fixed. Pins need sizes, which may all be 1.
    pub pins: *const DxHashRow,
    pub pin_count: usize,
    /// With sizes, by what fraction two loads may differ before a copy moves. The default is 0.1.
    pub tolerance: f64,
}

/// # Safety
/// The pointer rules, for the array and all that it points to.
pub(super) unsafe fn rows_of<'a>(
    rows: *const DxHashRow,
    count: usize,
    name: &'static str,
) -> Outcome<Vec<(Item<'a>, Vec<&'a str>)>> {
    // SAFETY: the caller keeps the same contract.
    unsafe {
        convert_each(input(rows, count, name)?, name, |row| {
            let names = input(row.nodes.names, row.nodes.count, "names")?;
            Ok((row.item.borrow()?, convert_each(names, "names", |name| name.borrow("data"))?))
        })
    }
}

/// # Safety
/// Unless it is NULL, `options` leads to as many bytes as its `size` says, and its arrays keep the pointer rules.
pub(super) unsafe fn plan_options<'a>(options: *const DxHashPlanOptions) -> Outcome<PlanOptions<'a>> {
    use DxHashClear::*;
    // SAFETY: any bytes make such a struct, which starts with its size, and the caller vouches for it.
    let given = unsafe { read(options, &[]) }?;
    let has_sizes = !given.sizes.is_null() || given.size_count > 0;
    let has_pins = !given.pins.is_null() || given.pin_count > 0;
    if given.clear >= 2 * DXHASH_CLEAR_TOLERANCE as u32 {
        return Err(invalid(format_args!("`options->clear` is {}: use the bits of DxHashClear", given.clear)));
    }
    let is_cleared = |bit: DxHashClear, is_given: bool, field: &str| {
        let is_cleared = given.clear & bit as u32 != 0;
        if is_cleared && is_given {
            return Err(invalid(format_args!("`options->{field}` is both given and cleared")));
        }
        Ok(is_cleared)
    };

    let mut options = PlanOptions::default();
    if given.shards != 0 {
        options = options.shards(given.shards);
    }
    if given.replicas != 0 {
        options = options.replicas(given.replicas);
    }
    if is_cleared(DXHASH_CLEAR_SPREAD_ZONES, given.spread_zones != 0, "spread_zones")? || given.spread_zones != 0 {
        options = options.spread_zones(given.spread_zones != 0);
    }
    if is_cleared(DXHASH_CLEAR_TOLERANCE, given.tolerance != 0.0, "tolerance")? || given.tolerance != 0.0 {
        options = options.tolerance(given.tolerance);
    }
    if is_cleared(DXHASH_CLEAR_SIZES, has_sizes, "sizes")? {
        options = options.no_sizes();
    }
    // SAFETY: the caller vouches for the arrays.
    unsafe {
        if !given.items.is_null() || given.item_count > 0 {
            let items = input(given.items, given.item_count, "items")?;
            options = options.items(convert_each(items, "items", |item| item.borrow())?);
        }
        if has_sizes {
            let sizes = input(given.sizes, given.size_count, "sizes")?;
            options = options.sizes(convert_each(sizes, "sizes", |entry| Ok((entry.item.borrow()?, entry.size)))?);
        }
        if is_cleared(DXHASH_CLEAR_PINS, has_pins, "pins")? || has_pins {
            options = options.pins(rows_of(given.pins, given.pin_count, "pins")?);
        }
    }
    Ok(options)
}
