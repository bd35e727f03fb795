//! Hooks for commands that are newer than the registry. Each is taken to change everything.
//!
//! Their signatures are not known. But on x86-64 and AArch64 a caller cleans up its own arguments,
//! and integers and floats travel apart, so one long signature passes on those of any function.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::changes::{EVERYTHING, mark};

const ROWS: usize = 32;
const COLUMNS: usize = 16;

static REAL: [AtomicUsize; ROWS * COLUMNS] = [const { AtomicUsize::new(0) }; _];
static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);

macro_rules! hook {
    ($($word:ident)*; $($float:ident)*) => {
        unsafe extern "C-unwind" fn hook<const ROW: usize, const COLUMN: usize>(
            $($word: usize,)* $($float: f64,)*
        ) -> usize {
            type Function = unsafe extern "C-unwind" fn($($word: usize,)* $($float: f64,)*) -> usize;
            let real = REAL[ROW * COLUMNS + COLUMN].load(Relaxed);
            // SAFETY: The program meant to call this function, and gets the arguments that it gave.
            let result = unsafe { std::mem::transmute::<usize, Function>(real)($($word,)* $($float,)*) };
            mark(EVERYTHING);
            result
        }
    };
}
hook!(a b c d e f g h i j k l m n o p q r; s t u v w x y z);

fn row<const ROW: usize>() -> [usize; COLUMNS] {
    macro_rules! hooks {
        ($($column:literal)*) => { [$(hook::<ROW, $column> as *const () as usize),*] };
    }
    hooks!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
}

fn hook_at(slot: usize) -> usize {
    macro_rules! rows {
        ($($row:literal)*) => { [$(row::<$row>),*] };
    }
    let rows: [fn() -> [usize; COLUMNS]; ROWS] = rows!(
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
    );
    rows[slot / COLUMNS]()[slot % COLUMNS]
}

pub fn hand_out(real: usize) -> usize {
    for (slot, known) in REAL.iter().enumerate() {
        let before = known.compare_exchange(0, real, Relaxed, Relaxed).unwrap_or_else(|own| own);
        if before == 0 || before == real {
            return hook_at(slot);
        }
    }
    HAS_RUN_OUT.store(true, Relaxed);
    real
}

/// Whether the program has a function with no hook, so that nothing can be remembered.
pub fn has_run_out() -> bool {
    HAS_RUN_OUT.load(Relaxed)
}
