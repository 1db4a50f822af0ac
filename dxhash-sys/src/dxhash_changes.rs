//! Many changes to a `DxHash` at once.

use std::ffi::c_void;

use dxhash_core::DxHash;

use crate::arguments::{input, required};
use crate::status::{DxHashStatus, status};

/// An ID and the weight that it is to have. Weight 0 is inactive.
#[repr(C)]
pub struct DxHashIdWeight {
    pub id: u32,
    pub weight: f64,
}

/// Hears of an ID whose weight differs. It must not change or free either handle.
pub type DxHashOnWeight = Option<extern "C" fn(context: *mut c_void, id: u32, weight: f64)>;

/// Tells `on_weight` the changes that make `before` route as `after` does: each ID whose weight differs,
/// ascending, with its weight in `after`. It fails if the two have different seeds or sequences, or with
/// crc32c different capacities: send a snapshot then. Nothing fails once the callback has been called.
#[unsafe(no_mangle)]
pub extern "C" fn dxhash_diff(
    before: Option<&DxHash>,
    after: Option<&DxHash>,
    on_weight: DxHashOnWeight,
    context: *mut c_void,
) -> DxHashStatus {
    status(|| {
        let on_weight = required!(on_weight);
        for (id, weight) in required!(before).diff(required!(after))? {
            on_weight(context, id, weight);
        }
        Ok(())
    })
}

/// Gives each ID of a list its weight, whether or not it was active: so it adds, removes and reweights,
/// in order. An ID may be in the list only once. It makes all of the changes or none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dxhash_apply(
    dx: Option<&mut DxHash>,
    changes: *const DxHashIdWeight,
    count: usize,
) -> DxHashStatus {
    status(|| {
        // SAFETY: the pointer rules.
        let changes = unsafe { input(changes, count, "changes") }?;
        Ok(required!(dx).apply(changes.iter().map(|change| (change.id, change.weight)))?)
    })
}
