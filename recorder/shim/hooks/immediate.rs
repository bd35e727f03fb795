//! Draws whose vertices come one by one, between `glBegin` and `glEnd`.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::draws::{self, Begun};
use super::{IS_IN_PRIMITIVE, is_following};
use crate::access::{asking, with_context, with_shim};
use crate::entry::Call;
use crate::objects::{AttributeZero, Input};
use crate::read::{Command, Immediate, Vertices};
use crate::wire::Outcome;
use crate::{changes, gate, gl};

/// A type in which a component can be given.
pub trait Component: Copy + Into<f64> {
    /// Where it lies between the least and the greatest value of an integer type.
    fn normalized(self) -> f64 {
        self.into()
    }
}

macro_rules! integers {
    ($($unsigned:ty, $signed:ty;)*) => {$(
        impl Component for $unsigned {
            fn normalized(self) -> f64 {
                f64::from(self) / f64::from(<$unsigned>::MAX)
            }
        }

        // These calls keep the mapping of GL 2.1, under which no value is exactly 0.
        impl Component for $signed {
            fn normalized(self) -> f64 {
                (2.0 * f64::from(self) + 1.0) / f64::from(<$unsigned>::MAX)
            }
        }
    )*};
}
integers!(u8, i8; u16, i16; u32, i32;);
impl Component for f32 {}
impl Component for f64 {}

fn padded(given: impl Iterator<Item = f64>) -> [f64; 4] {
    let mut value = [0.0, 0.0, 0.0, 1.0];
    for (component, own) in value.iter_mut().zip(given) {
        *component = own;
    }
    value
}

pub fn plain<T: Component>(components: &[T]) -> [f64; 4] {
    padded(components.iter().map(|&own| own.into()))
}

pub fn normalized<T: Component>(components: &[T]) -> [f64; 4] {
    padded(components.iter().map(|own| own.normalized()))
}

#[derive(Default)]
struct Collector {
    /// Those that the program reads, each with its value now.
    inputs: Vec<Immediate>,
    /// For each of them, the bytes of its value at each vertex.
    columns: Vec<Vec<u8>>,
    vertices: u32,
    reads_materials: bool,
    refusal: Option<String>,
}

impl Collector {
    fn set(&mut self, input: Input, value: [f64; 4]) {
        for own in self.inputs.iter_mut().filter(|own| own.input == input) {
            own.value = value;
        }
        if input == Input::Position {
            self.vertices += 1;
            self.columns.resize(self.inputs.len(), Vec::new());
            for (column, own) in self.columns.iter_mut().zip(&self.inputs) {
                column.extend(own.value.map(f64::to_ne_bytes).as_flattened());
            }
        }
    }

    fn finish(mut self, begun: &Begun) {
        self.columns.resize(self.inputs.len(), Vec::new());
        if changes::pending() == changes::EVERYTHING {
            self.refusal.get_or_insert("it has a call that vertrace does not follow".to_owned());
        }
        with_context(|access| {
            let columns =
                self.columns.iter().map(|column| access.link.blob(column).number).collect();
            let vertices = Some(self.vertices);
            access.finish(begun, Outcome { error: 0, vertices, refusal: self.refusal, columns });
        });
    }
}

thread_local! {
    static IS_COLLECTING: Cell<bool> = const { Cell::new(false) };
    static COLLECTING: RefCell<Option<(Begun, Collector)>> = const { RefCell::new(None) };
}

#[inline]
pub fn is_collecting() -> bool {
    IS_COLLECTING.get()
}

fn with_collector(action: impl FnOnce(&mut Collector)) {
    // The thread may be ending.
    let _ = COLLECTING.try_with(|own| own.borrow_mut().as_mut().map(|(_, own)| action(own)));
}

fn describe(call: &Call<'_>, mode: u32) -> Option<(Begun, Collector)> {
    if !draws::is_recorded() {
        return None;
    }
    asking(|access| {
        let mut collector = Collector::default();
        let command = Command::new(mode, Vertices::Immediate, 0);
        let begun = access.begin_draws(call, &[command], |inputs| collector.inputs = inputs)?;
        collector.reads_materials = access.suppliers().is_ok_and(|suppliers| {
            let mut programs = suppliers.iter().map(|own| &access.group.programs.linked[&own.name]);
            programs.any(|program| program.mentions("Material") || program.mentions("Product"))
        });
        Some((begun, collector))
    })?
}

pub fn begin(call: &Call<'_>, mode: u32) {
    if IS_IN_PRIMITIVE.get() {
        return;
    }
    let described = describe(call, mode);
    // If GL refuses the call, `glEnd` raises an error too, and that is soon enough to hear of it.
    IS_IN_PRIMITIVE.set(true);
    if described.is_some() {
        IS_COLLECTING.set(COLLECTING.try_with(|own| *own.borrow_mut() = described).is_ok());
    }
}

/// After a call of such a list, nothing tells whether GL may be asked a question.
pub fn give_up_on_half_a_primitive() {
    if gate::is_ahead() {
        with_shim(|shim| shim.give_up("a display list has a glBegin or a glEnd without the other"));
    }
}

pub fn end(call: &Call<'_>) {
    call.forward();
    let was_begun = IS_IN_PRIMITIVE.replace(false);
    if !was_begun && with_context(|access| access.context.list_mode.is_some()) == Some(true) {
        give_up_on_half_a_primitive();
    }
    if IS_COLLECTING.replace(false)
        && let Ok(Some((begun, collector))) = COLLECTING.try_with(RefCell::take)
    {
        collector.finish(&begun);
    }
}

pub fn rectangle<T: Component>(call: &Call<'_>, one: Option<[T; 2]>, other: Option<[T; 2]>) {
    let Some(([x1, y1], [x2, y2])) = one.zip(other) else { return };
    let Some((begun, mut collector)) = describe(call, gl::POLYGON) else { return };
    for corner in [[x1, y1], [x2, y1], [x2, y2], [x1, y2]] {
        collector.set(Input::Position, plain(&corner));
    }
    call.forward();
    collector.finish(&begun);
}

pub fn set(input: Input, value: [f64; 4]) {
    with_collector(|collector| collector.set(input, value));
}

/// Until then, no list and no pushed state can hold a value for it.
static WAS_ZERO_SET: AtomicBool = AtomicBool::new(false);

/// For a call that may have set attribute 0, which GL cannot be asked about.
pub fn forget_attribute_zero() {
    if WAS_ZERO_SET.load(Relaxed) {
        set_attribute_zero(AttributeZero::Unknown);
    }
}

pub fn pop_attributes(call: &Call<'_>) {
    call.forward();
    forget_attribute_zero();
    changes::mark(changes::STATE | changes::TARGET);
}

fn set_attribute_zero(value: AttributeZero) {
    if is_following() {
        WAS_ZERO_SET.store(true, Relaxed);
        with_context(|access| {
            if access.context.list_mode != Some(gl::COMPILE) {
                access.context.attribute_zero = value;
            }
        });
    }
}

pub fn set_generic(index: u32, value: [f64; 4]) {
    set(if index == 0 { Input::Position } else { Input::Generic(index) }, value);
    if index == 0 {
        set_attribute_zero(AttributeZero::Value(value));
    }
}

pub fn unfollowed(call: &Call<'_>) {
    let reason = || format!("{} between glBegin and glEnd is not supported", call.name());
    with_collector(|collector| _ = collector.refusal.get_or_insert_with(reason));
}

pub fn unfollowed_generic(call: &Call<'_>, index: u32) {
    unfollowed(call);
    if index == 0 {
        set_attribute_zero(AttributeZero::Unknown);
    }
}

/// A material is a uniform, which a draw has only one value for.
pub fn material(call: &Call<'_>) {
    let mut matters = false;
    with_collector(|collector| matters = collector.reads_materials);
    if matters {
        unfollowed(call);
    }
}
