//! How work on other threads tells whoever shows the session that there is something new.

use std::sync::Arc;
use std::time::Duration;

#[derive(Clone)]
pub struct Waker(Arc<dyn Fn(Duration) + Send + Sync>);

impl Waker {
    /// `wake` is told how long it may wait.
    pub fn new(wake: impl Fn(Duration) + Send + Sync + 'static) -> Self {
        Waker(Arc::new(wake))
    }

    pub fn wake(&self) {
        self.wake_after(Duration::ZERO);
    }

    pub fn wake_after(&self, delay: Duration) {
        (self.0)(delay);
    }
}
