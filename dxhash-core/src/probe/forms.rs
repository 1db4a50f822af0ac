//! The ways to ask an array whether it accepts a probe, from the cheapest on. Each is a *form*, and the fast
//! routines are compiled once for each, so that they do no work that their array does not need.
//!
//! An array has no *holes* if every slot below its end has weight 1. In a batch, [`Full`] gains 1.3 to 1.4 times on
//! [`Dense`], that as much on [`Bits`], and [`FewBits`] 1.2 to 1.3 times.

use crate::cpu::Lanes;

/// What a routine sees of a slot array.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub words: &'a [u32],
    /// One more than the highest active slot.
    pub end: u32,
    /// Probes range over `0..=mask`.
    pub mask: u32,
}

pub(super) trait Form {
    /// Whether `rejects` needs the cells that `fetch` reads from memory.
    const FETCHES: bool = true;
    /// Whether any probe is rejected.
    const REJECTS: bool = true;
    /// Whether `rejects` needs gates.
    const GATED: bool = false;
    /// Whether every slot below the end has weight 1.
    const NO_HOLES: bool = false;

    fn accepts(view: View<'_>, slot: u32, gate: impl FnOnce() -> u32) -> bool;

    #[inline(always)]
    fn fetch(_: View<'_>, _slot: u32) -> u32 {
        0
    }

    /// The cells of a vector of slots, if the back end gathers.
    #[inline(always)]
    fn gather<V: Lanes>(_: V::Proof, _: View<'_>, _slots: V) -> Option<V> {
        None
    }

    /// A bit for each lane whose probe is rejected.
    fn rejects<V: Lanes>(proof: V::Proof, view: View<'_>, slots: V, cells: V, gates: V) -> u32;
}

/// Every slot that can be probed has weight 1.
pub(super) struct Full;

impl Form for Full {
    const REJECTS: bool = false;
    const NO_HOLES: bool = true;
    const FETCHES: bool = false;

    #[inline(always)]
    fn accepts(_: View<'_>, _: u32, _: impl FnOnce() -> u32) -> bool {
        true
    }

    #[inline(always)]
    fn rejects<V: Lanes>(_: V::Proof, _: View<'_>, _: V, _: V, _: V) -> u32 {
        0
    }
}

/// Every slot below the end has weight 1.
pub(super) struct Dense;

impl Form for Dense {
    const NO_HOLES: bool = true;
    const FETCHES: bool = false;

    #[inline(always)]
    fn accepts(view: View<'_>, slot: u32, _: impl FnOnce() -> u32) -> bool {
        slot < view.end
    }

    #[inline(always)]
    fn rejects<V: Lanes>(proof: V::Proof, view: View<'_>, slots: V, _: V, _: V) -> u32 {
        V::splat(proof, view.end - 1).below(slots)
    }
}

/// A bit a slot.
pub(super) struct Bits;

impl Form for Bits {
    #[inline(always)]
    fn accepts(view: View<'_>, slot: u32, _: impl FnOnce() -> u32) -> bool {
        Self::fetch(view, slot) >> (slot % 32) & 1 != 0
    }

    #[inline(always)]
    fn fetch(view: View<'_>, slot: u32) -> u32 {
        view.words[slot as usize / 32]
    }

    #[inline(always)]
    fn gather<V: Lanes>(_: V::Proof, view: View<'_>, slots: V) -> Option<V> {
        slots.shr(5).gather(&view.words[..=view.mask as usize / 32])
    }

    #[inline(always)]
    fn rejects<V: Lanes>(proof: V::Proof, _: View<'_>, slots: V, cells: V, _: V) -> u32 {
        let bits = cells.shr_each(slots.and(V::splat(proof, 31))).and(V::splat(proof, 1));
        bits.equal(V::splat(proof, 0))
    }
}

/// Bits that fit in one register.
pub(super) struct FewBits;

impl FewBits {
    pub const SLOTS: u32 = 256;
}

impl Form for FewBits {
    const FETCHES: bool = false;

    #[inline(always)]
    fn accepts(view: View<'_>, slot: u32, gate: impl FnOnce() -> u32) -> bool {
        Bits::accepts(view, slot, gate)
    }

    /// The view must be padded to eight words.
    #[inline(always)]
    fn rejects<V: Lanes>(proof: V::Proof, view: View<'_>, slots: V, _: V, gates: V) -> u32 {
        let words = view.words.first_chunk().expect("the array is padded");
        Bits::rejects(proof, view, slots, slots.shr(5).pick(words), gates)
    }
}

/// A byte a slot.
pub(super) struct Bytes;

impl Form for Bytes {
    #[inline(always)]
    fn accepts(view: View<'_>, slot: u32, _: impl FnOnce() -> u32) -> bool {
        Self::fetch(view, slot) != 0
    }

    #[inline(always)]
    fn fetch(view: View<'_>, slot: u32) -> u32 {
        bytemuck::cast_slice::<u32, u8>(view.words)[slot as usize].into()
    }

    /// Only little-endian CPUs gather.
    #[inline(always)]
    fn gather<V: Lanes>(proof: V::Proof, view: View<'_>, slots: V) -> Option<V> {
        let words = slots.shr(2).gather(&view.words[..=view.mask as usize / 4])?;
        Some(words.shr_each(slots.and(V::splat(proof, 3)).shl(3)).and(V::splat(proof, 0xff)))
    }

    #[inline(always)]
    fn rejects<V: Lanes>(proof: V::Proof, _: View<'_>, _: V, cells: V, _: V) -> u32 {
        cells.equal(V::splat(proof, 0))
    }
}

/// A threshold a slot, for fractional weights.
pub(super) struct Thresholds;

impl Form for Thresholds {
    const GATED: bool = true;

    #[inline(always)]
    fn accepts(view: View<'_>, slot: u32, gate: impl FnOnce() -> u32) -> bool {
        gate() < Self::fetch(view, slot)
    }

    #[inline(always)]
    fn fetch(view: View<'_>, slot: u32) -> u32 {
        view.words[slot as usize]
    }

    #[inline(always)]
    fn gather<V: Lanes>(_: V::Proof, view: View<'_>, slots: V) -> Option<V> {
        slots.gather(&view.words[..=view.mask as usize])
    }

    #[inline(always)]
    fn rejects<V: Lanes>(_: V::Proof, _: View<'_>, _: V, cells: V, gates: V) -> u32 {
        // Not `below`: a threshold may be 2^31.
        cells.at_most(gates)
    }
}
