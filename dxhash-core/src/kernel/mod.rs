//! The CPU back ends, and the choice among them. All unsafe code of the core is below here.
//!
//! Each hot loop is written once, against [`Cpu`] and [`Lanes`], and compiled for every back end.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
pub(crate) mod crc32c_batch;
pub(crate) mod forms;
pub(crate) mod lanes;
pub(crate) mod leading_probes;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
pub(crate) mod nested_batch;
pub(crate) mod nested_sieve;
pub(crate) mod nested_single;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod pair;
#[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
mod portable;
pub(crate) mod race;
pub(crate) mod scalar;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(target_arch = "x86_64")]
mod sse42;

use std::sync::LazyLock;

use lanes::{KeyLanes, Lanes};

use crate::sequence::crc32c::Step;

/// A back end. Only detection makes a value, so holding one proves that the CPU supports it.
///
/// Code that is generic over it must be `#[inline(always)]`, to take on the features of its caller.
pub(crate) trait Cpu: Step {
    type Proof: Copy;
    /// The lanes of a batch, one a key.
    type KeyLanes: KeyLanes<Proof = Self::Proof>;
    /// The lanes of a single lookup: one a node in a race, or one a probe.
    type Lanes: Lanes<Proof = Self::Proof>;

    fn proof(self) -> Self::Proof;

    /// Runs a job out of line, with this back end's features.
    fn run<J: Job>(self, job: J);

    /// Compiles a routine with this back end's features.
    fn entry<R: Routine>(self) -> Entry<R::Table>;

    /// Calls a routine out of line, so that its caller's usual path stays lean.
    #[inline(always)]
    fn call<R: Routine>(self, table: &R::Table, digest: u64) -> u32 {
        cold_path();
        std::hint::black_box(self.entry::<R>()).call(table, digest)
    }
}

/// Marks the path that calls it as rare.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}

/// A batch of work.
pub(crate) trait Job {
    fn run<C: Cpu>(self, cpu: C);
}

/// A single lookup.
pub(crate) trait Routine {
    type Table;

    fn run<C: Cpu>(cpu: C, table: &Self::Table, digest: u64) -> u32;
}

/// A compiled [`Routine`]. Choosing it when the table changes leaves a lookup nothing to decide.
pub(crate) struct Entry<T>(unsafe fn(&T, u64) -> u32);

impl<T> Entry<T> {
    #[inline(always)]
    pub fn call(&self, table: &T, digest: u64) -> u32 {
        // SAFETY: the function needs only CPU features, and the `Cpu` that made it proved them.
        unsafe { (self.0)(table, digest) }
    }
}

/// Implements [`Cpu`] and [`Step`] for a back end that is detected: a unit struct that proves `$features`.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
macro_rules! back_end {
    ($cpu:ident, std::arch::$detected:ident[$($feature:tt),+], $step:path, $proof:ty = $prove:expr, $keys:ty, $lanes:ty) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $cpu(());

        impl $cpu {
            pub fn detect() -> Option<Self> {
                ($(std::arch::$detected!($feature))&&+).then_some(Self(()))
            }
        }

        impl $crate::sequence::crc32c::Step for $cpu {
            #[inline(always)]
            fn step(self, register: u32, r: u32) -> u32 {
                // SAFETY: `self` proves the features, among which is that of the instruction.
                unsafe { $step(register, r) }
            }
        }

        impl super::Cpu for $cpu {
            type Proof = $proof;
            type KeyLanes = $keys;
            type Lanes = $lanes;

            #[inline(always)]
            fn proof(self) -> $proof {
                $prove(self)
            }

            fn run<J: super::Job>(self, job: J) {
                $(#[target_feature(enable = $feature)])+
                fn compiled<J: super::Job>(job: J) {
                    job.run($cpu(()));
                }
                // SAFETY: `self` proves the features.
                unsafe { compiled(job) }
            }

            fn entry<R: super::Routine>(self) -> super::Entry<R::Table> {
                $(#[target_feature(enable = $feature)])+
                fn compiled<R: super::Routine>(table: &R::Table, digest: u64) -> u32 {
                    R::run($cpu(()), table, digest)
                }
                super::Entry(compiled::<R>)
            }
        }
    };
}
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
use back_end;

/// The same for a back end that needs no more of the CPU than the build does.
macro_rules! plain_back_end {
    ($cpu:ident, $lanes:ty) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $cpu;

        impl $cpu {
            pub fn detect() -> Option<Self> {
                Some(Self)
            }
        }

        impl $crate::sequence::crc32c::Step for $cpu {
            #[inline(always)]
            fn step(self, register: u32, r: u32) -> u32 {
                $crate::sequence::crc32c::Tables.step(register, r)
            }
        }

        impl super::Cpu for $cpu {
            type Proof = ();
            type KeyLanes = $lanes;
            type Lanes = $lanes;

            fn proof(self) {}

            #[inline(never)]
            fn run<J: super::Job>(self, job: J) {
                job.run(self);
            }

            fn entry<R: super::Routine>(self) -> super::Entry<R::Table> {
                super::Entry(|table, digest| R::run(Self, table, digest))
            }
        }
    };
}
use plain_back_end;

/// A back end that this CPU can run.
#[derive(Clone, Copy)]
pub struct Kernel(BackEnd);

/// Lists the back ends, the best first.
macro_rules! back_ends {
    ($(#[$built:meta] $module:ident::$cpu:ident = $name:literal,)+) => {
        #[derive(Clone, Copy)]
        enum BackEnd {
            $(#[$built] $cpu($module::$cpu),)+
        }

        impl Kernel {
            /// Every kernel that this CPU can run, the best first.
            pub fn available() -> impl Iterator<Item = Self> {
                [$(#[$built] $module::$cpu::detect().map(BackEnd::$cpu),)+].into_iter().flatten().map(Self)
            }

            /// Its name in `DXHASH_KERNEL` and from [`kernel`].
            pub fn name(self) -> &'static str {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(_) => $name,)+
                }
            }

            #[inline(always)]
            pub(crate) fn run(self, job: impl Job) {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(cpu) => cpu.run(job),)+
                }
            }

            pub(crate) fn entry<R: Routine>(self) -> Entry<R::Table> {
                match self.0 {
                    $(#[$built] BackEnd::$cpu(cpu) => cpu.entry::<R>(),)+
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
        static CHOSEN: LazyLock<Kernel> = LazyLock::new(|| {
            let wanted = std::env::var("DXHASH_KERNEL").unwrap_or_default();
            Kernel::available()
                .find(|kernel| kernel.name() == wanted)
                .or_else(|| Kernel::available().next())
                .expect("the last kernel runs everywhere")
        });
        *CHOSEN
    }
}

/// The name of the kernel that runs lookups: `avx512`, `avx2`, `sse4.2`, `neon`, `simd128` or `portable`.
///
/// It is the best that the CPU supports, unless the environment variable `DXHASH_KERNEL` names
/// another supported one. All give the same answers.
pub fn kernel() -> &'static str {
    Kernel::chosen().name()
}
