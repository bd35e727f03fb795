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

pub struct Memo<K, V> {
    label: &'static str,
    workers: Workers,
    is_long: bool,
    /// Always the same thread, which can therefore keep a GL context.
    thread: Option<Sender<Task>>,
    running: Option<(K, Arc<Progress>, Receiver<Result<V>>)>,
    done: Option<(K, Outcome<V>)>,
    is_current: bool,
}

impl<K, V> Drop for Memo<K, V> {
    fn drop(&mut self) {
        if let Some((_, progress, _)) = &self.running {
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
        let received = self.running.as_ref().and_then(|(.., receiver)| match receiver.try_recv() {
            Err(TryRecvError::Empty) => None,
            other => Some(other.unwrap_or_else(|_| {
                Err(Error::Input(format!("{} failed unexpectedly", self.label)))
            })),
        });
        let finished = received
            .and_then(|result| Some((self.running.take()?.0, result)))
            .filter(|(_, result)| !matches!(result, Err(Error::Cancelled)));
        let is_new = finished.is_some();
        if let Some((own, result)) = finished {
            self.done = Some((own, result.map(|value| Shared(Arc::new(value))).map_err(Arc::new)));
        }
        self.is_current = self.done.as_ref().is_some_and(|(own, _)| *own == key);
        match &self.running {
            Some((own, progress, _)) if self.is_long && *own != key => progress.cancel(),
            None if !self.is_current => self.start(key, work),
            _ => {}
        }
        is_new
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
        self.running = Some((key.clone(), progress.clone(), receiver));
        let task = move || {
            let own = progress.clone();
            let compute = std::panic::AssertUnwindSafe(move || work(&key, &own));
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                // Each long analysis has threads of its own, so that it holds up neither a click
                // nor another.
                match is_long.then(|| rayon::ThreadPoolBuilder::new().build().ok()).flatten() {
                    Some(pool) => pool.install(compute),
                    None => compute(),
                }
            }));
            let _ = result.map(|result| sender.send(result));
            drop(sender);
            workers
                .running
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .retain(|activity| !Arc::ptr_eq(&activity.progress, &progress));
            workers.waker.wake();
        };
        let thread = self.thread.get_or_insert_with(|| {
            let (sender, tasks) = mpsc::channel::<Task>();
            let _ = std::thread::Builder::new().stack_size(8 << 20).spawn(move || {
                for task in tasks {
                    task();
                }
            });
            sender
        });
        let _ = thread.send(Box::new(task));
    }

    /// The result of the key that was asked for last.
    pub fn current(&self) -> Option<&Outcome<V>> {
        self.latest().filter(|_| self.is_current).map(|(_, outcome)| outcome)
    }

    pub fn value(&self) -> Option<&Shared<V>> {
        self.current()?.as_ref().ok()
    }

    /// The last result, of whichever key.
    pub fn latest(&self) -> Option<&(K, Outcome<V>)> {
        self.done.as_ref()
    }

    pub fn clear(&mut self) {
        if let Some((_, progress, _)) = self.running.take() {
            progress.cancel();
        }
        self.done = None;
        self.is_current = false;
    }
}
