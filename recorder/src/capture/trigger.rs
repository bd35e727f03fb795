//! The keys with which the user asks for a recording: F12 in the program's window, and Enter in the
//! terminal.

use std::error::Error;
use std::io::stdin;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xinput::{self, ConnectionExt as _, XIEventMask};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _};
use x11rb::rust_connection::RustConnection;

use super::connection::Peers;
use crate::output;

const F12_KEYSYM: u32 = 0xFFC9;
/// What X gives as the focus when there is none, or when it follows the pointer.
const LAST_SPECIAL_FOCUS: u32 = 1;

/// Listens beside the program, which still gets every key.
struct Keyboard {
    server: RustConnection,
    f12_codes: Vec<u32>,
    process_atom: Atom,
}

impl Keyboard {
    fn open() -> Result<Self, Box<dyn Error>> {
        let (server, screen) = x11rb::connect(None)?;
        let setup = server.setup();
        // Before XInput 2.1, a window that has grabbed the keyboard hides its keys.
        server.xinput_xi_query_version(2, 1)?.reply()?;
        let deviceid = xinput::Device::ALL_MASTER.into();
        let mask = xinput::EventMask { deviceid, mask: vec![XIEventMask::RAW_KEY_PRESS] };
        server.xinput_xi_select_events(setup.roots[screen].root, &[mask])?.check()?;
        let count = (setup.max_keycode - setup.min_keycode).saturating_add(1);
        let mapping = server.get_keyboard_mapping(setup.min_keycode, count)?.reply()?;
        let keys = mapping.keysyms.chunks(mapping.keysyms_per_keycode.max(1).into());
        let keys = (u32::from(setup.min_keycode)..).zip(keys);
        let f12_codes =
            keys.filter(|(_, own)| own[0] == F12_KEYSYM).map(|(code, _)| code).collect();
        let process_atom = server.intern_atom(false, b"_NET_WM_PID")?.reply()?.atom;
        Ok(Keyboard { server, f12_codes, process_atom })
    }

    /// The process whose window has the focus, if the window says.
    fn focused_process(&self) -> Option<u32> {
        let mut window = self.server.get_input_focus().ok()?.reply().ok()?.focus;
        while window > LAST_SPECIAL_FOCUS {
            let asked = self.server.get_property(
                false,
                window,
                self.process_atom,
                AtomEnum::CARDINAL,
                0,
                1,
            );
            if let Some(mut values) = asked.ok()?.reply().ok()?.value32() {
                return values.next();
            }
            window = self.server.query_tree(window).ok()?.reply().ok()?.parent;
        }
        None
    }

    fn watch(&self, requests: &Sender<()>, peers: &Peers) {
        while let Ok(event) = self.server.wait_for_event() {
            if let Event::XinputRawKeyPress(key) = event
                && self.f12_codes.contains(&key.detail)
                && self.focused_process().is_none_or(|own| peers.processes().contains(&own))
                && requests.send(()).is_err()
            {
                return;
            }
        }
    }
}

/// A pipe or a file is the program's own input, and a job in the background may not read.
fn has_terminal() -> bool {
    rustix::termios::tcgetpgrp(stdin()).is_ok_and(|group| group == rustix::process::getpgrp())
}

/// Gives one item for each request, and tells the user which ways work.
pub fn listen(peers: Arc<Peers>) -> Receiver<()> {
    let (requests, received) = mpsc::channel();
    let mut ways = Vec::new();
    if let Ok(keyboard) = Keyboard::open() {
        ways.push("press F12 in the window".to_owned());
        let requests = requests.clone();
        std::thread::spawn(move || keyboard.watch(&requests, &peers));
    }
    if has_terminal() {
        ways.push("press Enter here".to_owned());
        std::thread::spawn(move || {
            stdin().lines().map_while(Result::ok).try_for_each(|_| requests.send(()))
        });
    }
    ways.push(format!("run `kill -USR1 {}`", std::process::id()));
    output::note(format!("to record, {}", ways.join(", or ")));
    received
}
