//! Work that runs in parallel and is consumed in order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Result;

/// Runs `work` on 0 to `count` on rayon's threads, and gives the results to `consume` in that
/// order.
///
/// Threads take the items in order too, so few results wait in memory at any time. The first error
/// in that order ends the run.
pub fn in_order<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync,
    mut consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let threads = if count > 1 { rayon::current_num_threads().min(count) } else { 1 };
    if threads == 1 {
        return (0..count).try_for_each(|index| consume(work(index)?));
    }
    let next = AtomicUsize::new(0);
    let queue = Mutex::new((0, BTreeMap::new(), consume, Ok(())));
    let worker = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                return;
            }
            let result = work(index);
            let (due, waiting, consume, outcome) =
                &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(due).filter(|_| outcome.is_ok()) {
                *outcome = result.and_then(&mut *consume);
                *due += 1;
            }
            if outcome.is_err() {
                next.store(count, Ordering::Relaxed);
            }
        }
    };
    rayon::scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| worker());
        }
        worker();
    });
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).3
}
