//! The arrays that JavaScript shares with this addon. node/stage.js describes them.

use std::ptr::{self, NonNull};

use dxhash_core::Key;
use napi::{Env, check_status, sys};

use crate::Out;

/// One for each environment, as its instance data.
struct Arrays {
    data: NonNull<[u8]>,
    lengths: NonNull<[i32]>,
    answers: NonNull<[u32]>,
    registers: NonNull<[u32; 3]>,
}

pub(crate) struct Stage<'a> {
    pub keys: Keys<'a>,
    pub answers: &'a mut [u32],
    pub registers: &'a mut [u32; 3],
}

#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    data: &'a [u8],
    lengths: &'a [i32],
}

impl<'a> Keys<'a> {
    #[inline(always)]
    pub fn take(self, count: usize) -> impl Iterator<Item = Key<'a>> {
        let mut data = self.data;
        self.lengths[..count].iter().map(move |&length| match usize::try_from(length) {
            Ok(length) => Key::Bytes(data.split_off(..length).expect("the key is on the stage")),
            Err(_) => {
                let (bytes, rest) = data.split_first_chunk().expect("the key is on the stage");
                data = rest;
                Key::Integer(u64::from_le_bytes(*bytes))
            }
        })
    }

    #[inline(always)]
    pub fn first(self) -> Key<'a> {
        self.take(1).next().expect("one key")
    }
}

/// No JavaScript may run within `body`, and it may not call this again.
#[inline(always)]
pub(crate) fn staged<T>(env: &Env, body: impl FnOnce(Stage<'_>) -> T) -> T {
    let mut arrays = ptr::null_mut();
    // SAFETY: only `keep` sets the instance data. Its arrays do not overlap, and JavaScript
    // keeps them, never detaches them, and leaves them alone during this call.
    let stage = unsafe {
        sys::napi_get_instance_data(env.raw(), &mut arrays);
        let arrays = arrays.cast::<Arrays>().as_mut().expect("the stage is connected");
        let keys = Keys { data: arrays.data.as_ref(), lengths: arrays.lengths.as_ref() };
        Stage { keys, answers: arrays.answers.as_mut(), registers: arrays.registers.as_mut() }
    };
    body(stage)
}

unsafe extern "C" fn free_arrays(_: sys::napi_env, arrays: *mut std::ffi::c_void, _: *mut std::ffi::c_void) {
    // SAFETY: Node calls this once, with the box that `keep` made.
    drop(unsafe { Box::from_raw(arrays.cast::<Arrays>()) });
}

/// Makes these arrays the environment's stage.
pub(crate) fn keep(
    env: &Env,
    data: Out<u8>,
    lengths: Out<i32>,
    answers: Out<u32>,
    registers: Out<u32>,
) -> napi::Result<()> {
    let registers = registers.first_chunk_mut().expect("three registers").into();
    let arrays = Box::new(Arrays { data: data.into(), lengths: lengths.into(), answers: answers.into(), registers });
    // SAFETY: the environment is this call's, and `free_arrays` takes the box back.
    check_status!(unsafe {
        sys::napi_set_instance_data(env.raw(), Box::into_raw(arrays).cast(), Some(free_arrays), ptr::null_mut())
    })
}
