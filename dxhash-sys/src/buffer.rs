//! Bytes that the library allocates and the caller frees.

use crate::status::Outcome;

/// Bytes that belong to the caller, who ends them with `dxhash_buffer_free`. A NUL follows them.
#[repr(C)]
pub struct DxHashBuffer {
    pub data: *mut u8,
    pub length: usize,
}

impl DxHashBuffer {
    pub(crate) fn new(bytes: &[u8]) -> Outcome<Self> {
        // An exact allocation, so that the length alone can free it.
        let mut owned = Vec::new();
        owned.try_reserve_exact(bytes.len() + 1)?;
        owned.extend_from_slice(bytes);
        owned.push(0);
        Ok(Self { data: Box::into_raw(owned.into_boxed_slice()).cast(), length: bytes.len() })
    }
}

/// Frees a buffer's bytes and empties it. Its fields must be as the library wrote them, or zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_buffer_free(buffer: Option<&mut DxHashBuffer>) {
    let Some(buffer) = buffer.filter(|buffer| !buffer.data.is_null()) else { return };
    // SAFETY: the fields are those of `DxHashBuffer::new`, and are cleared so that they free once.
    drop(unsafe { Box::from_raw(std::ptr::slice_from_raw_parts_mut(buffer.data, buffer.length + 1)) });
    *buffer = DxHashBuffer { data: std::ptr::null_mut(), length: 0 };
}
