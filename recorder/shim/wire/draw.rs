//! Programs, and what goes into a draw.

use super::codec::{Wire, choices, records};

records! {
    pub struct Shader {
        pub stage: u32,
        /// Empty for SPIR-V.
        pub source: Vec<u8>,
    }

    /// An active attribute or uniform, as GL lists it.
    pub struct Variable {
        pub name: String,
        pub ty: u32,
        pub elements: u32,
    }

    /// An active member of a block, and where the driver put it. All are in bytes.
    pub struct Member {
        pub name: String,
        pub offset: u32,
        pub array_stride: u32,
        pub matrix_stride: u32,
        pub is_row_major: bool,
        pub top_stride: u32,
    }

    /// A fragment output that the program placed with `glBindFragDataLocation`.
    pub struct Output {
        pub name: String,
        pub location: u32,
        pub index: u32,
    }

    pub struct Linked {
        /// Tells this link apart from all others.
        pub serial: u32,
        /// GL's name for the program.
        pub name: u32,
        pub shaders: Vec<Shader>,
        pub attributes: Vec<Variable>,
        pub uniforms: Vec<Variable>,
        pub blocks: Vec<String>,
        pub members: Vec<Member>,
        pub outputs: Vec<Output>,
        /// EXT_geometry_shader4's number of vertices, input type and output type.
        pub geometry: Option<[u32; 3]>,
    }

    pub struct UniformValue {
        /// Its place in [`Linked::uniforms`].
        pub index: u32,
        pub was_ever_set: bool,
        pub words: Vec<u32>,
    }

    /// A part of a blob.
    pub struct Range {
        pub data: Data,
        pub start: u32,
        /// May reach past the end.
        pub size: u32,
    }

    pub struct Subroutine {
        pub stage: u32,
        pub uniform: String,
        pub function: String,
    }

    /// A program that a draw uses. A pipeline has several.
    pub struct InUse {
        pub serial: u32,
        pub stages: Vec<u32>,
        /// Only those that may have changed since the program's last draw.
        pub uniforms: Vec<UniformValue>,
        /// For each of [`Linked::blocks`].
        pub blocks: Vec<Option<Range>>,
        pub subroutines: Vec<Subroutine>,
    }

    /// Fixed-function state, under the name of the built-in uniform that holds it.
    pub struct BuiltIn {
        pub name: String,
        /// The bits of floats.
        pub words: Vec<u32>,
    }

    pub struct Array {
        pub size: u32,
        pub ty: u32,
        pub conversion: Conversion,
        pub stride: u32,
        pub divisor: u32,
        pub data: Data,
        /// Where in the data the first element is that it has, and the number of that element.
        pub offset: u32,
        pub first_element: u32,
    }

    /// One location of a vertex input.
    pub struct Attribute {
        pub name: String,
        /// Counts the locations of the listed variable.
        pub slot: u32,
        pub location: Option<u32>,
        /// Of the input's components.
        pub component_type: u32,
        pub feed: Feed,
    }

    /// The format of a texture's level or of an attachment, as GL reports it.
    #[derive(Copy, Default)]
    pub struct Format {
        pub internal: u32,
        /// Red, green, blue and alpha.
        pub color_bits: [u32; 4],
        pub luminance_bits: u32,
        pub intensity_bits: u32,
        pub depth_bits: u32,
        pub stencil_bits: u32,
        pub component_type: u32,
        pub is_srgb: bool,
    }

    /// Pixels in one of the trace's own formats.
    pub struct Texels {
        pub format: u32,
        pub data: Data,
    }

    pub struct Level {
        pub size: [u32; 3],
        pub format: Format,
        pub texels: Texels,
    }

    /// A parameter of a texture or a piece of state. Floats are sent as their bits.
    pub struct Setting {
        pub name: u32,
        pub words: [u32; 4],
    }

    pub struct Levels {
        /// The levels that sampling may use, which for an immutable texture are not just its
        /// parameters.
        pub base: u32,
        pub last: u32,
        /// From the base on, for as long as there are any.
        pub levels: Vec<Level>,
        pub parameters: Vec<Setting>,
    }

    pub struct TextureBuffer {
        pub internal_format: u32,
        pub range: Range,
    }

    pub struct Texture {
        pub unit: u32,
        pub target: u32,
        pub contents: Contents,
    }

    pub struct Indices {
        pub ty: u32,
        pub data: Data,
        pub base_vertex: i32,
        pub restart: Option<u32>,
    }

    pub struct Draw {
        pub function: String,
        pub mode: u32,
        /// The first vertex, or the first index in the data.
        pub first: u32,
        pub count: u32,
        pub instances: u32,
        pub base_instance: u32,
        pub draw_id: u32,
        pub indices: Option<Indices>,
        /// The one with the vertex stage comes first.
        pub programs: Vec<InUse>,
        pub built_ins: Vec<BuiltIn>,
        pub attributes: Vec<Attribute>,
        pub textures: Vec<Texture>,
        /// State that is in effect and is not recorded, in words.
        pub unrecorded: Vec<String>,
    }

    /// A draw that cannot be described.
    pub struct Opaque {
        pub function: String,
        pub reason: String,
    }
}

choices! {
    pub enum Data {
        Blob(u32),
        /// In a buffer that the program has left mapped.
        Mapped,
        /// Why.
        Unreadable(String),
    }

    #[derive(Copy)]
    pub enum Conversion {
        Float,
        Normalized,
        Integer,
        Double,
    }

    pub enum Feed {
        Array(Array),
        Constant([f64; 4]),
        /// The values come with the draw's outcome.
        Immediate,
        Nothing,
        /// Why.
        Unreadable(String),
    }

    pub enum Contents {
        Levels(Levels),
        Buffer(TextureBuffer),
        /// Samples are not read. This is the image that has them, if the frame's work made it.
        Multisample(Option<u32>),
        /// Why.
        Unreadable(String),
    }
}

impl Data {
    pub fn unreadable(why: &str) -> Self {
        Data::Unreadable(why.to_owned())
    }
}

impl Setting {
    pub fn find(settings: &[Setting], name: u32) -> Option<[u32; 4]> {
        settings.iter().find(|setting| setting.name == name).map(|setting| setting.words)
    }
}
