//! What a back end is, and the ways to run code on one: a [`Job`], a [`SingleLookup`] and a [`BurstLookup`].

use super::crc::Crc;
use super::lanes::KeyLanes;

/// A back end. Only detection makes a value, so holding one proves that the CPU supports it.
///
/// Code that is generic over it must be `#[inline(always)]`, to take on the features of its caller.
pub(crate) trait Cpu: Crc {
    type Proof: Copy;
    /// The lanes of a batch, one a key.
    type KeyLanes: KeyLanes<Proof = Self::Proof>;
    /// The lanes of a single lookup: one a node in a race, or one a probe. They may be fewer.
    type Lanes: KeyLanes<Proof = Self::Proof>;

    fn proof(self) -> Self::Proof;

    /// Runs a job out of line, with this back end's features.
    fn run<J: Job>(self, job: J);

    /// Compiles a lookup with this back end's features.
    fn entry<R: SingleLookup>(self) -> Entry<R::State>;

    /// The same for a burst.
    fn burst_entry<R: BurstLookup>(self) -> BurstEntry<R::State>;

    /// Calls a lookup out of line, so that its caller's usual path stays lean.
    #[inline(always)]
    fn call<R: SingleLookup>(self, state: &R::State, digest: u64) -> u32 {
        cold_path();
        std::hint::black_box(self.entry::<R>()).call(state, digest)
    }
}

/// Marks the path that calls it as rare.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}

/// Any piece of work, with its arguments and room for its results. The back end is chosen each time that it runs.
pub(crate) trait Job {
    fn run<C: Cpu>(self, cpu: C);
}

/// The lookup of one key. It is too short to choose a back end each time, so it is compiled into an [`Entry`] beforehand.
pub(crate) trait SingleLookup {
    type State;

    fn run<C: Cpu>(cpu: C, state: &Self::State, digest: u64) -> u32;
}

/// A compiled [`SingleLookup`]. Choosing it when the state changes leaves a lookup nothing to decide.
pub(crate) struct Entry<T>(pub(super) unsafe fn(&T, u64) -> u32);

impl<T> Clone for Entry<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Entry<T> {}

impl<T> Entry<T> {
    #[inline(always)]
    pub fn call(&self, state: &T, digest: u64) -> u32 {
        // SAFETY: the function needs only CPU features, and the `Cpu` that made it proved them.
        unsafe { (self.0)(state, digest) }
    }
}

/// The lookup of a few keys, from half a vector of them to two vectors. It is compiled beforehand too.
pub(crate) trait BurstLookup {
    type State;

    /// Gives a bit for each key that it failed to answer.
    fn run<C: Cpu>(cpu: C, state: &Self::State, digests: &[u64], out: &mut [u32]) -> u32;
}

/// A compiled [`BurstLookup`].
pub(crate) struct BurstEntry<T> {
    pub(super) compiled: unsafe fn(&T, &[u64], &mut [u32]) -> u32,
    /// The keys of one vector.
    pub lanes: usize,
}

impl<T> BurstEntry<T> {
    #[inline(always)]
    pub fn call(&self, state: &T, digests: &[u64], out: &mut [u32]) -> u32 {
        // SAFETY: as for an `Entry`.
        unsafe { (self.compiled)(state, digests, out) }
    }
}

/// Implements [`Cpu`] and [`Crc`] for a back end that is detected: a unit struct that proves `$features`.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
macro_rules! detected_back_end {
    ($cpu:ident, std::arch::$detected:ident[$($feature:tt),+], $step:path, $proof:ty = $prove:expr, $keys:ty, $lanes:ty) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $cpu(());

        impl $cpu {
            pub fn detect() -> Option<Self> {
                ($(std::arch::$detected!($feature))&&+).then_some(Self(()))
            }
        }

        impl super::Crc for $cpu {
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

            fn entry<R: super::SingleLookup>(self) -> super::Entry<R::State> {
                $(#[target_feature(enable = $feature)])+
                fn compiled<R: super::SingleLookup>(state: &R::State, digest: u64) -> u32 {
                    R::run($cpu(()), state, digest)
                }
                super::Entry(compiled::<R>)
            }

            fn burst_entry<R: super::BurstLookup>(self) -> super::BurstEntry<R::State> {
                $(#[target_feature(enable = $feature)])+
                fn compiled<R: super::BurstLookup>(state: &R::State, digests: &[u64], out: &mut [u32]) -> u32 {
                    R::run($cpu(()), state, digests, out)
                }
                super::BurstEntry { compiled: compiled::<R>, lanes: <$keys as super::Lanes>::COUNT }
            }
        }
    };
}
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
pub(super) use detected_back_end;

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

        impl super::Crc for $cpu {
            #[inline(always)]
            fn step(self, register: u32, r: u32) -> u32 {
                super::CrcTables.step(register, r)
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

            fn entry<R: super::SingleLookup>(self) -> super::Entry<R::State> {
                super::Entry(|state, digest| R::run(Self, state, digest))
            }

            fn burst_entry<R: super::BurstLookup>(self) -> super::BurstEntry<R::State> {
                let lanes = <$lanes as super::Lanes>::COUNT;
                super::BurstEntry { compiled: |state, digests, out| R::run(Self, state, digests, out), lanes }
            }
        }
    };
}
pub(super) use plain_back_end;
