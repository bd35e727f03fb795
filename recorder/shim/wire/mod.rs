//! What the shim tells the `vertrace` process, which compiles these files too.
//!
//! The stream is a run of [`Message`]s, each after its length. Numbers that stand for a kind of
//! thing are GL's own enums.

mod codec;
mod draw;
mod frame;

use super::gl;
pub use codec::Wire;
use codec::{choices, records};
pub use draw::*;
pub use frame::*;

/// The private folder that has the socket and the control file.
pub const FOLDER_VARIABLE: &str = "VERTRACE_CAPTURE_FOLDER";
pub const SOCKET_FILE: &str = "socket";
pub const CONTROL_FILE: &str = "control";

/// The control file is a row of 64-bit words, which all the processes share.
#[derive(Clone, Copy)]
pub enum Control {
    /// How many frames pass before a recording starts, and how many frames and draws it may have.
    FramesSkipped,
    FramesWanted,
    DrawsWanted,
    /// How often a recording has been asked for, and whether that can still happen.
    Requests,
    MayRequestMore,
    /// What the program has done so far, recorded or not.
    Frames,
    Draws,
}

pub const CONTROL_WORDS: usize = Control::Draws as usize + 1;

/// An outbox is a file beside the socket. It starts with two 64-bit positions in the stream, and
/// has the bytes between them, which may never have been sent.
pub const OUTBOX_HEADER: usize = 16;

/// A shelf is a file with the outbox's name and this extension. It starts with a 64-bit word, which
/// is 0 while no picture waits after its header.
pub const SHELF_EXTENSION: &str = "shelf";
pub const SHELF_HEADER: usize = 64;

records! {
    pub struct Hello {
        pub process: u32,
        pub outbox: String,
    }

    /// The bytes follow the message, unless they are on the shelf.
    pub struct BlobHead {
        pub number: u32,
        pub length: u32,
        pub is_shelved: bool,
        /// Whether they are pixels whose red and blue must change places.
        pub is_bgra: bool,
    }

    #[derive(Default)]
    pub struct Driver {
        pub renderer: String,
        /// Parted by spaces.
        pub extensions: String,
        pub is_es: bool,
    }

    /// The end of a draw call, which may have been several draws.
    #[derive(Default)]
    pub struct Outcome {
        /// What GL raised, or 0.
        pub error: u32,
        /// For a draw whose vertices are counted only as it runs.
        pub vertices: Option<u32>,
        /// Why it turned out that the draw cannot be described.
        pub refusal: Option<String>,
        /// For each attribute that immediate mode feeds, a blob with four doubles for each vertex.
        pub columns: Vec<u32>,
    }
}

choices! {
    pub enum Message {
        Hello(Hello),
        Blob(BlobHead),
        /// This blob will not be named again.
        Release(u32),
        Linked(Linked),
        /// The messages that follow are about this context.
        Context(u32),
        /// These three hold until they come again.
        Driver(Driver),
        State(State),
        Target(Target),
        /// Sent before GL runs it, so that a draw that crashes the program is in the trace.
        Draw(Draw),
        Opaque(Opaque),
        Outcome(Outcome),
        Transfer(Transfer),
        Swap,
        /// All that was asked for is recorded.
        Done,
        /// The shim cannot go on, and reads no more.
        Broken(String),
    }
}
