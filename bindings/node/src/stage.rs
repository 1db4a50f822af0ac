//! The buffer in which JavaScript lays out keys. node/stage.js writes it, and has its layout.

use dxhash_core::Key;

const INSTANCE: usize = 0;
const ANSWER: usize = 4;
const LENGTHS: usize = 8;
const MAX_KEYS: usize = 1024;
const DATA: usize = LENGTHS + 4 * MAX_KEYS;
pub(crate) const STAGE_BYTES: usize = DATA + 32768;
/// The length that marks an integer key.
const INTEGER: u32 = u32::MAX;

#[inline(always)]
fn word(stage: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes(stage[at..at + 4].try_into().expect("four bytes"))
}

#[inline(always)]
pub(crate) fn instance(stage: &[u8]) -> u32 {
    word(stage, INSTANCE)
}

#[inline(always)]
pub(crate) fn set_answer(stage: &mut [u8], answer: u32) {
    stage[ANSWER..ANSWER + 4].copy_from_slice(&answer.to_ne_bytes());
}

#[inline(always)]
pub(crate) fn keys(stage: &[u8], count: usize) -> impl Iterator<Item = Key<'_>> {
    let mut data = &stage[DATA..];
    (0..count).map(move |index| {
        let length = word(stage, LENGTHS + 4 * index);
        let bytes;
        (bytes, data) = data.split_at(if length == INTEGER { 8 } else { length as usize });
        match length {
            INTEGER => Key::Integer(u64::from_le_bytes(bytes.try_into().expect("eight bytes"))),
            _ => Key::Bytes(bytes),
        }
    })
}

#[inline(always)]
pub(crate) fn key(stage: &[u8]) -> Key<'_> {
    keys(stage, 1).next().expect("one key")
}
