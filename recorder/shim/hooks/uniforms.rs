//! Follows which uniforms the program has ever set, and which have changed since they were sent.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::is_following;
use crate::access::with_context;
use crate::entry::Call;
use crate::{gate, gl};

/// A uniform that is known to have been set.
#[derive(Clone, Copy, PartialEq)]
struct Known {
    era: u32,
    program: u32,
    location: i32,
}

const KNOWN_SLOTS: usize = 512;

/// Changes whenever the name of a program may come to mean something else. It starts at 1.
static ERA: AtomicU32 = AtomicU32::new(1);

thread_local! {
    /// Spares the frames that are not recorded the lock, for nearly every call.
    static KNOWN: [Cell<Known>; KNOWN_SLOTS] =
        const { [const { Cell::new(Known { era: 0, program: 0, location: 0 }) }; _] };
    /// What the last `glUseProgram` named.
    static IN_USE: Cell<u32> = const { Cell::new(0) };
}

impl Known {
    fn new(program: Option<u32>, location: i32) -> Self {
        Known { era: ERA.load(Relaxed), program: program.unwrap_or_else(|| IN_USE.get()), location }
    }

    fn slot(self) -> usize {
        (self.program as usize * 37).wrapping_add(self.location as usize) % KNOWN_SLOTS
    }
}

pub fn forget_what_is_set() {
    ERA.fetch_add(1, Relaxed);
}

pub fn set_program_in_use(name: u32) {
    IN_USE.set(name);
}

/// A call that changes which program `glUniform` sets while none is in use.
pub fn redirect(_: &Call<'_>) {
    forget_what_is_set();
}

/// With no program, the call is about the one in use.
#[inline]
pub fn may_be_news(program: Option<u32>, location: i32) -> bool {
    let known = Known::new(program, location);
    let is_known = || KNOWN.with(|slots| slots[known.slot()].get() == known);
    // GL ignores the location -1, which stands for a uniform that it does not have.
    location >= 0 && gate::is_ahead() && (gate::is_recording() || !is_known())
}

pub fn set(call: &Call<'_>, named: Option<u32>, signed_location: i32) {
    if !is_following() {
        return;
    }
    let location = signed_location.cast_unsigned();
    let doubtful = with_context(|access| {
        let in_use = || match gl::integer(gl::CURRENT_PROGRAM) {
            0 => access.of_pipeline(gl::ACTIVE_PROGRAM),
            name => name,
        };
        let name = named.or_else(|| access.features.shaders.then(in_use))?;
        let program = access.group.programs.linked.get_mut(&name)?;
        program.uniform_changed(location);
        if program.set_locations.contains(&location) && program.failed_link.is_none() {
            let known = Known::new(named, signed_location);
            KNOWN.with(|slots| slots[known.slot()].set(known));
            return None;
        }
        access.keep_error();
        Some(name)
    });
    let Some(name) = doubtful.flatten() else { return };
    call.forward();
    with_context(|access| {
        // A call that GL refuses, as it does one of the wrong type, sets nothing.
        if access.keep_error().is_none()
            && let Some(program) = access.group.programs.linked.get_mut(&name)
        {
            program.set_locations.insert(location);
            if let Some(failed) = &mut program.failed_link {
                failed.has_lost_values = true;
            }
        }
    });
}
