//! Which back ends this CPU has, and which of them runs. Users call a back end a *kernel*.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::back_end::{BurstEntry, BurstLookup, Cpu, Entry, Job, SingleLookup};
use super::lanes::Lanes;

/// A back end that this CPU can run.
#[derive(Clone, Copy)]
pub struct Kernel(pub(super) BackEnd);

/// Lists the back ends, the best first.
macro_rules! back_ends {
    ($(#[$built:meta] $module:ident::$cpu:ident = $name:literal,)+) => {
        #[derive(Clone, Copy)]
        pub(super) enum BackEnd {
            $(#[$built] $cpu(super::$module::$cpu),)+
        }

        impl Kernel {
            /// Every kernel that this CPU can run, the best first.
            pub fn available() -> impl Iterator<Item = Self> {
                [$(#[$built] super::$module::$cpu::detect().map(BackEnd::$cpu),)+].into_iter().flatten().map(Self)
            }

            /// Its name in `DXHASH_KERNEL` and from [`kernel`].
            pub fn name(self) -> &'static str {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(_) => $name,)+
                }
            }

            /// How many keys a vector holds.
            #[inline(always)]
            pub(crate) fn key_lanes(self) -> usize {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(_) => <super::$module::$cpu as Cpu>::KeyLanes::COUNT,)+
                }
            }

            pub(crate) fn gathers_cheaply(self) -> bool {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(_) => <super::$module::$cpu as Cpu>::KeyLanes::GATHERS_CHEAPLY,)+
                }
            }

            #[inline(always)]
            pub(crate) fn run(self, job: impl Job) {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(cpu) => cpu.run(job),)+
                }
            }

            pub(crate) fn entry<R: SingleLookup>(self) -> Entry<R::State> {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(cpu) => cpu.entry::<R>(),)+
                }
            }

            pub(crate) fn burst_entry<R: BurstLookup>(self) -> BurstEntry<R::State> {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(cpu) => cpu.burst_entry::<R>(),)+
                }
            }
        }
    };
}

back_ends! {
    #[cfg(target_arch = "x86_64")] avx512::Avx512 = "avx512",
    #[cfg(target_arch = "x86_64")] avx2::Avx2 = "avx2",
    #[cfg(target_arch = "x86_64")] sse42::Sse42 = "sse4.2",
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))] neon::Neon = "neon",
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))] simd128::Simd128 = "simd128",
    #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))] portable::Portable = "portable",
}

impl Kernel {
    /// The kernel that new instances use.
    pub fn chosen() -> Self {
        const NOT_YET: usize = usize::MAX;
        // Its position among the available ones. With no lock, a fork cannot leave the choice half made.
        static CHOSEN: AtomicUsize = AtomicUsize::new(NOT_YET);
        let mut position = CHOSEN.load(Relaxed);
        if position == NOT_YET {
            let wanted = std::env::var("DXHASH_KERNEL").unwrap_or_default();
            position = Kernel::available().position(|kernel| kernel.name() == wanted).unwrap_or(0);
            CHOSEN.store(position, Relaxed);
        }
        Kernel::available().nth(position).expect("the last kernel runs everywhere")
    }
}

/// The name of the kernel that runs lookups: `avx512`, `avx2`, `sse4.2`, `neon`, `simd128` or `portable`.
///
/// It is the best that the CPU supports, unless the environment variable `DXHASH_KERNEL` names
/// another supported one. All give the same answers.
pub fn kernel() -> &'static str {
    Kernel::chosen().name()
}
