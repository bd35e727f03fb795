//! The vocabulary that every other part shares: types, values, sources, draws and recorded columns.

mod attribute;
mod blob;
mod chunk;
mod compare;
mod counts;
mod diagnostic;
mod draw;
mod gl_enum;
mod gl_types;
mod handle;
mod invocation_set;
mod primitive;
mod program;
mod sites;
mod stage;
mod state;
mod target;
mod text;
mod texture;
mod types;
mod value;

pub use attribute::{Attribute, AttributeArray, AttributeSource, Component, Conversion};
pub use blob::Blob;
pub use chunk::{Chunk, Column, Event, LaneSet};
pub use compare::Compare;
pub use counts::Counts;
pub use diagnostic::{Diagnostic, DiagnosticKind, Rejection, Severity};
pub use draw::{
    BlockBinding, DEFAULT_STEP_LIMIT, Draw, Dropped, DroppedPart, FragmentOutput, IndexKind,
    Indices, Uniform,
};
pub use primitive::{Mode, Primitive, strip_triangle};
pub use program::{GeometryParameters, Include, Program, SourceFile, Span, Unit};
pub use sites::{
    Access, BranchKind, Interpolation, Port, Role, Site, SiteKind, StageTable, Tables, VariableInfo,
};
pub use stage::{PerStage, Stage};
pub use state::{AlphaTest, Blend, DrawBuffer, Face, RenderState, Setting, Stencil};
pub use target::{Aspect, Attachments, Blit, Clear, Image, Pixels, Plane, Transfer, TransferKind};
pub use text::{closest_name, plural, printable, thousands};
pub use texture::{Filter, Level, Reduction, Sampling, TexelFormat, Texture, Wrap};
pub use types::{Basic, Dimension, Field, Sampler, Scalar, Struct, Type};
pub use value::{Number, Value};

pub use handle::{FunctionId, SiteId, VariableId};
pub use invocation_set::InvocationSet;
