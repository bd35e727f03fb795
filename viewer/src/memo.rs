//! Work off the window's thread. A memo is asked for the result of a key on every frame, and
//! computes it once.

use std::ops::Deref;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use vertrace::recording::Progress;
use vertrace::{Error, Result};

use crate::waker::Waker;

/// A shared value that equals only itself, to be used in keys.
pub struct Shared<T>(pub Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Shared(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

#[derive(Clone)]
pub struct Activity {
    pub label: &'static str,
    pub progress: Arc<Progress>,
    pub start: Instant,
}

/// What all memos share.
#[derive(Clone)]
pub struct Workers {
    waker: Waker,
    running: Arc<Mutex<Vec<Activity>>>,
}

impl Workers {
    pub fn new(waker: Waker) -> Self {
        Workers { waker, running: Arc::default() }
    }

    pub fn running(&self) -> Vec<Activity> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn waker(&self) -> &Waker {
        &self.waker
    }

    /// Work that is finished even if its key has changed meanwhile, so that dragging shows
    /// something all along.
    pub fn quick<K, V>(&self, label: &'static str) -> Memo<K, V> {
        Memo {
            label,
            workers: self.clone(),
            is_long: false,
            thread: None,
            running: None,
            done: None,
            is_current: false,
        }
    }

    /// Work that is given up when its key changes.
    pub fn long<K, V>(&self, label: &'static str) -> Memo<K, V> {
        let mut memo = self.quick(label);
        memo.is_long = true;
        memo
    }
}

pub type Outcome<V> = Result<Shared<V>, Arc<Error>>;
type Task = Box<dyn FnOnce() + Send>;

const STACK_BYTES: usize = 8 << 20;

/// Work that has been started, and whose result is not taken yet.
struct Running<K, V> {
    key: K,
    progress: Arc<Progress>,
    result: Receiver<Result<V>>,
}

/// A thread that runs tasks in turn, until the sender is dropped.
fn spawn_worker() -> Sender<Task> {
    let (sender, tasks) = mpsc::channel::<Task>();
    let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        for task in tasks {
            task();
        }
    });
    sender
}

pub struct Memo<K, V> {
    label: &'static str,
    workers: Workers,
    is_long: bool,
    /// Always the same thread, which can therefore keep a GL context.
    thread: Option<Sender<Task>>,
    running: Option<Running<K, V>>,
    done: Option<(K, Outcome<V>)>,
    is_current: bool,
}

impl<K, V> Drop for Memo<K, V> {
    fn drop(&mut self) {
        if let Some(Running { progress, .. }) = &self.running {
            progress.cancel();
        }
    }
}

impl<K: Clone + PartialEq + Send + 'static, V: Send + 'static> Memo<K, V> {
    /// Starts `work` unless the result of `key` is there or on its way. Returns whether a result
    /// has just come in.
    pub fn update(
        &mut self,
        key: K,
        work: impl FnOnce(&K, &Progress) -> Result<V> + Send + 'static,
    ) -> bool {
        let is_new = self.receive();
        self.is_current = self.done.as_ref().is_some_and(|(own, _)| *own == key);
        match &self.running {
            // The new key is started by a later call, once this work has ended.
            Some(running) if self.is_long && running.key != key => running.progress.cancel(),
            None if !self.is_current => self.start(key, work),
            _ => {}
        }
        is_new
    }

    /// Takes in the running work's result, if it has ended. Returns whether there is a new one.
    fn receive(&mut self) -> bool {
        let Some(running) = self.running.take() else { return false };
        let result = match running.result.try_recv() {
            Err(TryRecvError::Empty) => {
                self.running = Some(running);
                return false;
            }
            // Work that panics drops its sender without a word.
            Err(TryRecvError::Disconnected) => {
                Err(Error::Input(format!("{} failed unexpectedly", self.label)))
            }
            Ok(Err(Error::Cancelled)) => return false,
            Ok(result) => result,
        };
        let outcome = result.map(|value| Shared(Arc::new(value))).map_err(Arc::new);
        self.done = Some((running.key, outcome));
        true
    }

    fn start(&mut self, key: K, work: impl FnOnce(&K, &Progress) -> Result<V> + Send + 'static) {
        let progress = Arc::new(Progress::default());
        let (sender, receiver) = mpsc::channel();
        let workers = self.workers.clone();
        let is_long = self.is_long;
        workers.running.lock().unwrap_or_else(PoisonError::into_inner).push(Activity {
            label: self.label,
            progress: progress.clone(),
            start: Instant::now(),
        });
        self.running =
            Some(Running { key: key.clone(), progress: progress.clone(), result: receiver });
        let task = move || {
            let own = progress.clone();
            let compute = std::panic::AssertUnwindSafe(move || work(&key, &own));
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                // Each long analysis has threads of its own, so that it holds up neither a click
                // nor another.
                if is_long && let Ok(pool) = rayon::ThreadPoolBuilder::new().build() {
                    pool.install(compute)
                } else {
                    compute()
                }
            }));
            if let Ok(result) = result {
                let _ = sender.send(result);
            }
            // The sender goes before the window is woken, so that the next frame sees a panic too.
            drop(sender);
            workers
                .running
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .retain(|activity| !Arc::ptr_eq(&activity.progress, &progress));
            workers.waker.wake();
        };
        let thread = self.thread.get_or_insert_with(spawn_worker);
        let _ = thread.send(Box::new(task));
    }

    /// The result of the key that was asked for last.
    pub fn current(&self) -> Option<&Outcome<V>> {
        let (_, outcome) = self.latest()?;
        if self.is_current { Some(outcome) } else { None }
    }

    pub fn value(&self) -> Option<&Shared<V>> {
        self.current()?.as_ref().ok()
    }

    /// The last result, of whichever key.
    pub fn latest(&self) -> Option<&(K, Outcome<V>)> {
        self.done.as_ref()
    }

    pub fn clear(&mut self) {
        if let Some(Running { progress, .. }) = self.running.take() {
            progress.cancel();
        }
        self.done = None;
        self.is_current = false;
    }
}
