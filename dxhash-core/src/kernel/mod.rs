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
pub(crate) mod nested_batch;
pub(crate) mod nested_sieve;
pub(crate) mod nested_single;
#[cfg(target_arch = "x86_64")]
mod pair;
mod portable;
pub(crate) mod race;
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

/// Implements [`Cpu`] and [`Step`] for an x86 back end: a unit struct that proves `$features`.
#[cfg(target_arch = "x86_64")]
macro_rules! x86_back_end {
    ($cpu:ident, [$($feature:tt),+], $proof:ty = $prove:expr, $keys:ty, $lanes:ty) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $cpu(());

        impl $cpu {
            pub fn detect() -> Option<Self> {
                ($(std::arch::is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }
        }

        impl $crate::sequence::crc32c::Step for $cpu {
            #[inline(always)]
            fn step(self, register: u32, r: u32) -> u32 {
                // SAFETY: `self` proves SSE4.2, which every x86 back end lists.
                unsafe { std::arch::x86_64::_mm_crc32_u64(register.into(), r.into()) as u32 }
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
#[cfg(target_arch = "x86_64")]
use x86_back_end;

/// A back end that this CPU can run.
#[derive(Clone, Copy)]
pub struct Kernel(BackEnd);

#[derive(Clone, Copy)]
enum BackEnd {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Sse42(sse42::Sse42),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

macro_rules! with_cpu {
    ($kernel:expr, $cpu:ident => $body:expr) => {
        match $kernel.0 {
            BackEnd::Portable($cpu) => $body,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Sse42($cpu) => $body,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2($cpu) => $body,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512($cpu) => $body,
        }
    };
}

impl Kernel {
    /// Every kernel that this CPU can run, the best first.
    pub fn available() -> impl Iterator<Item = Self> {
        let back_ends = [
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(BackEnd::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(BackEnd::Avx2),
            #[cfg(target_arch = "x86_64")]
            sse42::Sse42::detect().map(BackEnd::Sse42),
            Some(BackEnd::Portable(portable::Portable)),
        ];
        back_ends.into_iter().flatten().map(Self)
    }

    /// The kernel that new instances use.
    pub fn chosen() -> Self {
        static CHOSEN: LazyLock<Kernel> = LazyLock::new(|| {
            let wanted = std::env::var("DXHASH_KERNEL").unwrap_or_default();
            Kernel::available()
                .find(|kernel| kernel.name() == wanted)
                .or_else(|| Kernel::available().next())
                .expect("the portable kernel runs everywhere")
        });
        *CHOSEN
    }

    /// Its name in `DXHASH_KERNEL` and from [`kernel`].
    pub fn name(self) -> &'static str {
        match self.0 {
            BackEnd::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            BackEnd::Sse42(_) => "sse4.2",
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512(_) => "avx512",
        }
    }

    pub(crate) fn run(self, job: impl Job) {
        with_cpu!(self, cpu => cpu.run(job));
    }

    pub(crate) fn entry<R: Routine>(self) -> Entry<R::Table> {
        with_cpu!(self, cpu => cpu.entry::<R>())
    }
}

/// The name of the kernel that runs lookups: `avx512`, `avx2`, `sse4.2` or `portable`.
///
/// It is the best that the CPU supports, unless the environment variable `DXHASH_KERNEL` names
/// another supported one. All give the same answers.
pub fn kernel() -> &'static str {
    Kernel::chosen().name()
}
