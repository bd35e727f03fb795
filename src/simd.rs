//! Running a loop with the widest instructions that the processor has.

use pulp::Arch;

/// `work`, and whatever it calls, must be `#[inline(always)]` to be compiled for `arch`.
///
/// Asking for `FnOnce` here matters. A closure that goes straight to `Arch::dispatch` can be
/// inferred as `FnMut`, and is then called through a shim that is compiled for the baseline alone,
/// several times slower.
#[inline(always)]
pub fn vectorized<R>(arch: Arch, work: impl FnOnce() -> R) -> R {
    arch.dispatch(work)
}
