//! The start of a ranking of slots.

/// The most slots that are listed.
pub(crate) const LEADING: usize = 16;
/// A longer search is left to the plain code, which knows when it has seen every node.
const MAX_PROBES: usize = 64;

/// Lists the first accepted probes, repeats too, and counts them. It makes `planned` probes with no
/// branch on what they find, and goes on only if fewer than `wanted` were accepted.
#[inline(always)]
pub(crate) fn list(
    mut next_probe: impl FnMut() -> Option<(u32, bool)>,
    planned: usize,
    wanted: usize,
    out: &mut [u32; LEADING],
) -> usize {
    let mut len = 0;
    macro_rules! probe {
        () => {
            let Some((slot, accepted)) = next_probe() else { return len };
            out[len % LEADING] = slot;
            len += usize::from(accepted);
        };
    }
    for _ in 0..planned.min(LEADING) {
        probe!();
    }
    for _ in 0..MAX_PROBES {
        if len >= wanted {
            break;
        }
        probe!();
    }
    len
}
