//! What the shim tells the `vertrace` process. Both ends come from one build, so the format is
//! private and unversioned.
//!
//! The stream is a run of items, each a tag, a name and some words. Items describe a draw until a
//! `Call` completes it.

/// The path of the socket, and the first frame and the end of the range.
pub const SOCKET_VARIABLE: &str = "VERTRACE_CAPTURE_SOCKET";
pub const FRAMES_VARIABLE: &str = "VERTRACE_CAPTURE_FRAMES";

/// An outbox is a file beside the socket. It starts with two 64-bit positions in the stream, and
/// has the bytes between them, which may never have been sent.
pub const OUTBOX_HEADER: usize = 16;

/// In place of the number of a blob or a location.
pub const NONE: u32 = u32::MAX;
/// In place of the number of a blob, for a buffer that the program has left mapped.
pub const MAPPED: u32 = NONE - 1;

pub mod tag {
    /// The name of the outbox; the process id.
    pub const HELLO: u32 = 0;
    /// The bytes, in place of a name; its number.
    pub const BLOB: u32 = 1;
    /// No earlier blob will be named again.
    pub const FORGET: u32 = 2;
    /// The source; the program's serial number, its GL name, and the stage.
    pub const SHADER: u32 = 3;
    /// The serial number, and a stage that the program supplies.
    pub const STAGE: u32 = 4;
    /// The name; the slot, the location, size, type, conversion, stride, offset, divisor, blob and
    /// the first element in it.
    pub const ARRAY: u32 = 5;
    /// The name; the slot, the location, GL's type of a component, and four components.
    pub const CONSTANT: u32 = 6;
    /// The name; GL's type, whether the program ever set it, and the words of all its elements.
    pub const UNIFORM: u32 = 7;
    /// The uniform's name, a space, and the function's.
    pub const SUBROUTINE: u32 = 8;
    /// The name; the blob, and the start and the size of the range.
    pub const BLOCK: u32 = 9;
    /// The name of a member of a block; its offset, array stride, matrix stride, whether it is
    /// row-major, and the stride of the outermost array.
    pub const MEMBER: u32 = 10;
    /// The unit, target and format; 20 words of sampler state; then the three sides and the blob of
    /// each level.
    pub const TEXTURE: u32 = 11;
    /// The unit, the internal format, the blob, and the start and the size of the range.
    pub const BUFFER_TEXTURE: u32 = 12;
    /// A name for `glGet`, and its values.
    pub const STATE: u32 = 13;
    /// The framebuffer, its width and its height.
    pub const TARGET: u32 = 14;
    /// The function; the mode, first, count, instances, base instance, draw id, index type, index
    /// blob, base vertex, and the error that GL raised.
    pub const CALL: u32 = 15;
    /// The function, a line break, and why the draw cannot be described.
    pub const SKIP: u32 = 16;
    /// The framebuffer, GL's mask of buffers, the colour and the depth.
    pub const CLEAR: u32 = 17;
    pub const SWAP: u32 = 18;
    /// The last frame of the range is over.
    pub const DONE: u32 = 19;
    /// The extensions of the context that the last shader was drawn in, parted by spaces.
    pub const EXTENSIONS: u32 = 20;
}

/// The sampler state of a texture, in the order in which it is sent. The border colour takes four
/// words.
pub const SAMPLER_STATE: [u32; 17] = [
    0x2801, 0x2800, 0x2802, 0x2803, 0x8072, // the filters and the wrap modes
    0x813A, 0x813B,
    0x8501, // the least, the greatest and the bias of the level of detail, as floats
    0x884C, 0x884D, // the mode and the function of the comparison
    0x813C, 0x813D, // the base level and the last
    0x8E42, 0x8E43, 0x8E44, 0x8E45, // the swizzle
    0x1004, // the border colour
];

/// Names for `glGet`.
pub mod state {
    pub const VIEWPORT: u32 = 0xBA2;
    pub const SCISSOR_TEST: u32 = 0xC11;
    pub const SCISSOR_BOX: u32 = 0xC10;
    pub const DEPTH_TEST: u32 = 0xB71;
    pub const DEPTH_FUNC: u32 = 0xB74;
    pub const DEPTH_WRITEMASK: u32 = 0xB72;
    pub const COLOR_WRITEMASK: u32 = 0xC23;
    pub const BLEND: u32 = 0xBE2;
    /// The source and the destination factor and the equation, each for colour and for alpha.
    pub const BLENDING: [u32; 6] = [0x80C9, 0x80CB, 0x80C8, 0x80CA, 0x8009, 0x883D];
    pub const BLEND_COLOR: u32 = 0x8005;
    pub const CULL_FACE: u32 = 0xB44;
    pub const CULL_FACE_MODE: u32 = 0xB45;
    pub const FRONT_FACE: u32 = 0xB46;
    pub const POLYGON_MODE: u32 = 0xB40;
    pub const POLYGON_OFFSET_FILL: u32 = 0x8037;
    /// The factor and the units.
    pub const POLYGON_OFFSET: [u32; 2] = [0x8038, 0x2A00];
    pub const POINT_SIZE: u32 = 0xB11;
    pub const PROGRAM_POINT_SIZE: u32 = 0x8642;
    pub const LINE_WIDTH: u32 = 0xB21;
    pub const CLIP_DISTANCE0: u32 = 0x3000;
    pub const DEPTH_CLAMP: u32 = 0x864F;
    pub const RASTERIZER_DISCARD: u32 = 0x8C89;
    pub const PROVOKING_VERTEX: u32 = 0x8E4F;
    pub const SHADE_MODEL: u32 = 0xB54;
    pub const TWO_SIDE: u32 = 0x8643;
    pub const CLAMP_VERTEX_COLOR: u32 = 0x891A;
    pub const SEAMLESS: u32 = 0x884F;
    /// Sent only while primitive restart is on.
    pub const RESTART_INDEX: u32 = 0x8F9E;
    /// EXT_geometry_shader4's number of vertices, input type and output type.
    pub const GEOMETRY: [u32; 3] = [0x8DDA, 0x8DDB, 0x8DDC];
}
