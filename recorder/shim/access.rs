//! The shim's one lock, and what lies behind it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicPtr, Ordering::AcqRel, Ordering::Acquire, Ordering::Release};
use std::sync::{Arc, Mutex, Once};

use crate::features::Features;
use crate::gate::{self, Gate};
use crate::link::Link;
use crate::objects::{Context, Group};
use crate::window_system::{self, Current, Recipe};
use crate::wire::{Message, Shader};
use crate::{changes, gl, system, unlisted};

pub struct Shim {
    pub link: Link,
    pub gate: Gate,
    /// By their handles.
    pub contexts: BTreeMap<usize, Context>,
    pub groups: BTreeMap<u32, Group>,
    /// The sources behind the program binaries that were handed out.
    pub binaries: BTreeMap<Vec<u8>, Vec<Shader>>,
    context_count: u32,
}

/// What a hook works with: the current context, and the objects that it shares.
pub struct Access<'a> {
    pub link: &'a mut Link,
    pub gate: &'a mut Gate,
    pub current: Current,
    pub context: &'a mut Context,
    pub group: &'a mut Group,
    pub features: &'a Features,
}

static SHIM: AtomicPtr<Mutex<Shim>> = AtomicPtr::new(std::ptr::null_mut());

/// A forked child needs a connection of its own, and another thread may have held the lock.
extern "C" fn start_afresh() {
    SHIM.store(std::ptr::null_mut(), Release);
    window_system::forget_current();
}

fn shim() -> &'static Mutex<Shim> {
    static WATCHES_FORKS: Once = Once::new();
    if SHIM.load(Acquire).is_null() {
        WATCHES_FORKS.call_once(|| _ = system::pthread_atfork(None, None, Some(start_afresh)));
        let fresh: &Mutex<Shim> = Box::leak(Box::new(Mutex::new(Shim {
            link: Link::default(),
            gate: Gate::default(),
            contexts: BTreeMap::new(),
            groups: BTreeMap::new(),
            binaries: BTreeMap::new(),
            context_count: 0,
        })));
        let address = std::ptr::from_ref(fresh).cast_mut();
        // It is locked before other threads can see it, so they wait until it is connected.
        if let Ok(mut shim) = fresh.lock()
            && SHIM.compare_exchange(std::ptr::null_mut(), address, AcqRel, Acquire).is_ok()
        {
            shim.link = Link::connect();
        }
    }
    // SAFETY: It is set, and what it points to is never freed.
    unsafe { &*SHIM.load(Acquire) }
}

/// A fault of the shim's ends the capture, and leaves the program running.
pub fn with_shim<T>(action: impl FnOnce(&mut Shim) -> T) -> Option<T> {
    let mut shim = shim().lock().ok()?;
    let result = catch_unwind(AssertUnwindSafe(|| action(&mut shim)));
    if let Err(panic) = &result {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        shim.give_up(text);
    }
    if !shim.link.is_open() {
        gate::close();
    }
    result.ok()
}

/// Does nothing without a current context. `action` may ask GL only what cannot raise an error.
pub fn with_context<T>(action: impl FnOnce(&mut Access<'_>) -> T) -> Option<T> {
    let current = window_system::current()?;
    with_shim(|shim| shim.access(current, action))
}

/// As [`with_context`], but the program never hears of an error or a message that `action` causes.
pub fn asking<T>(action: impl FnOnce(&mut Access<'_>) -> T) -> Option<T> {
    with_context(|access| access.quietly(action))
}

/// Says whether a draw, a clear or a blit is recorded. It may start the recording.
pub fn begin_work() -> bool {
    gate::begin_work(|consider| _ = with_shim(|shim| consider(&mut shim.gate)))
}

impl Shim {
    pub fn give_up(&mut self, why: &str) {
        self.link.put(&Message::Broken(why.to_owned()));
        self.link.flush();
        gate::close();
    }

    pub fn add_context(&mut self, handle: usize, shared: usize, recipe: Option<Recipe>) {
        self.context_count += 1;
        let serial = self.context_count;
        let group = self.contexts.get(&shared).map_or(serial, |shared| shared.group);
        self.contexts.insert(handle, Context { serial, group, recipe, ..Context::default() });
    }

    fn take_changes(&mut self) {
        let changes = if unlisted::has_run_out() { changes::EVERYTHING } else { changes::take() };
        if changes != 0 {
            for group in self.groups.values_mut() {
                group.forget(changes);
            }
            for context in self.contexts.values_mut() {
                context.forget(changes);
            }
        }
    }

    fn access<T>(&mut self, current: Current, action: impl FnOnce(&mut Access<'_>) -> T) -> T {
        if gate::is_recording() {
            self.take_changes();
        }
        if !self.contexts.contains_key(&current.context) {
            self.add_context(current.context, 0, None);
        }
        let context = self.contexts.entry(current.context).or_default();
        let features = context.features.get_or_insert_with(|| Arc::new(Features::read())).clone();
        action(&mut Access {
            link: &mut self.link,
            gate: &mut self.gate,
            current,
            group: self.groups.entry(context.group).or_default(),
            context,
            features: &features,
        })
    }
}

impl Access<'_> {
    /// Takes the program's pending error from GL, to give it back later, and returns it.
    pub fn keep_error(&mut self) -> Option<u32> {
        let error = gl::take_error();
        // Like a driver with one flag, this keeps the oldest until it is read.
        self.context.error = self.context.error.or(error);
        error
    }

    pub fn quietly<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.keep_error();
        // An open display list would take the `glDisable` in.
        let can_mute = self.features.debug_output && self.context.list_mode.is_none();
        let _muted = gl::disabled(gl::DEBUG_OUTPUT, can_mute);
        let result = action(self);
        gl::take_error();
        result
    }

    pub fn put(&mut self, message: &Message) {
        self.link.put_about(self.context.serial, message);
    }
}
