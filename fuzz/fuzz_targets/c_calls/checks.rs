//! What the calls on arrays and on clusters share. Buffers are on the heap and exactly sized, for the sanitizer.

use std::ffi::c_void;

use xxhash_rust::xxh3::xxh3_64;

use crate::abi::*;
use crate::reference;

pub fn digest(key: &[u8], hash_tags: bool) -> u64 {
    let after_brace = key.splitn(2, |&byte| byte == b'{').nth(1).filter(|_| hash_tags);
    let tag = after_brace.and_then(|rest| Some(&rest[..rest.iter().position(|&byte| byte == b'}')?]));
    xxh3_64(tag.filter(|tag| !tag.is_empty()).unwrap_or(key))
}

pub fn partition(key: u64, seed: u64, partitions: u64) -> u64 {
    ((reference::hash(key, seed) >> 32) * partitions) >> 32
}

/// A weight up to `max`, or else one that must be refused.
pub fn weight(byte: u8, max: f64) -> (f64, bool) {
    match byte {
        0..4 => ([f64::NAN, -1.0, 1e-10, 1.1e15][usize::from(byte)], false),
        4 => (1e-9, true),
        5..64 => (f64::from(byte) / 64.0 * max, true),
        _ => (1.0, true),
    }
}

/// What a call that must succeed writes to room for `room`.
pub fn listed(room: usize, call: impl FnOnce(*mut u32, &mut usize) -> u32) -> Vec<u32> {
    let (mut out, mut written) = (vec![DXHASH_NONE; room], 0);
    assert_eq!(call(out.as_mut_ptr(), &mut written), DXHASH_OK);
    assert!(out.drain(written..).all(|unwritten| unwritten == DXHASH_NONE));
    out
}

/// The answers of a batch. One that fails leaves them all `DXHASH_NONE`.
pub fn batch(count: usize, call: impl FnOnce(*mut u32) -> u32) -> Vec<u32> {
    let mut out = vec![DXHASH_NONE; count];
    let status = call(out.as_mut_ptr());
    assert_eq!(status, if out.contains(&DXHASH_NONE) { DXHASH_NO_NODES } else { DXHASH_OK });
    out
}

/// Refuses the first `refused` nodes. They are offered in order, once each, and none after the accepted one.
pub fn check_lookup_if(ranking: &[u32], refused: usize, call: impl FnOnce(DxHashAccept, *mut c_void) -> u32) {
    extern "C" fn accept(context: *mut c_void, node: u32) -> bool {
        // SAFETY: the context is the pair below.
        let (offered, refused) = unsafe { &mut *context.cast::<(Vec<u32>, usize)>() };
        offered.push(node);
        offered.len() > *refused
    }
    let mut context = (Vec::<u32>::new(), refused);
    assert_eq!(call(Some(accept), (&raw mut context).cast()), ranking.get(refused).copied().unwrap_or(DXHASH_NONE));
    assert_eq!(context.0, ranking[..ranking.len().min(refused + 1)]);
}

type LookupColumn<Router, Offset> =
    unsafe extern "C" fn(*const Router, *const u8, usize, *const Offset, usize, *mut u32) -> DxHashStatus;

/// Keys of 0 to 8 bytes, end to end.
pub struct Column {
    data: Box<[u8]>,
    offsets: Box<[i32]>,
}

impl Column {
    pub fn of(sources: &[u64]) -> Self {
        let (mut data, mut offsets) = (vec![0], vec![1]);
        for source in sources {
            data.extend(&source.to_le_bytes()[..(source % 9) as usize]);
            offsets.push(data.len() as i32);
        }
        Self { data: data.into(), offsets: offsets.into() }
    }

    pub fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.offsets.windows(2).map(|ends| &self.data[ends[0] as usize..ends[1] as usize])
    }

    /// # Safety
    /// The handle is alive.
    pub unsafe fn check<Router>(
        &self,
        handle: *const Router,
        small: LookupColumn<Router, i32>,
        large: LookupColumn<Router, i64>,
        expected: &[u32],
    ) {
        let (data, length, count) = (self.data.as_ptr(), self.data.len(), expected.len());
        let wide = Box::<[i64]>::from_iter(self.offsets.iter().map(|&offset| offset.into()));
        // SAFETY: the arrays have these lengths, and the last call must fail before it writes.
        unsafe {
            assert_eq!(batch(count, |out| small(handle, data, length, self.offsets.as_ptr(), count, out)), expected);
            assert_eq!(batch(count, |out| large(handle, data, length, wide.as_ptr(), count, out)), expected);
            let mut out = vec![DXHASH_NONE; count];
            assert_eq!(large(handle, data, length - 1, wide.as_ptr(), count, out.as_mut_ptr()), DXHASH_INVALID_VALUE);
            assert!(out.iter().all(|&unwritten| unwritten == DXHASH_NONE));
        }
    }
}

/// The work that one sequence may take. A large state is slow to check, so it gets few calls, and a small one many.
pub struct Budget(usize);

impl Budget {
    pub fn new() -> Self {
        Self(60)
    }

    /// Whether there was any left.
    pub fn spend(&mut self, cost: usize) -> bool {
        let before = self.0;
        self.0 = before.saturating_sub(cost);
        before > 0
    }
}
