//! The real program, on an X server of its own.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, AtomEnum, ConnectionExt as _, ImageFormat};
use x11rb::protocol::xtest::ConnectionExt as _;
use x11rb::rust_connection::RustConnection;

use crate::gestures::{GEOMETRY, shaders};

const SIZE: [u16; 2] = [1280, 720];
/// The part of the window that the picture takes in the default layout, without its toolbar.
const PICTURE: [std::ops::Range<usize>; 2] = [0..636, 80..430];

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let Running(child) = self;
        let _ = child.kill();
        let _ = child.wait();
    }
}

#[track_caller]
fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

struct Screen {
    connection: RustConnection,
}

impl Screen {
    fn root(&self) -> u32 {
        self.connection.setup().roots[0].root
    }

    fn title(&self) -> String {
        let windows = self.connection.query_tree(self.root()).unwrap().reply().unwrap().children;
        let name = |window| {
            self.connection
                .get_property(false, window, AtomEnum::WM_NAME, AtomEnum::ANY, 0, 256)
                .ok()?
                .reply()
                .ok()
        };
        windows
            .into_iter()
            .filter_map(name)
            .map(|name| String::from_utf8_lossy(&name.value).into_owned())
            .collect()
    }

    /// The pixels of the picture that have a colour, from left to right.
    fn pixels_of(&self, wanted: [u8; 3]) -> Vec<[usize; 2]> {
        let image = self.connection.get_image(
            ImageFormat::Z_PIXMAP,
            self.root(),
            0,
            0,
            SIZE[0],
            SIZE[1],
            u32::MAX,
        );
        let data = image.unwrap().reply().unwrap().data;
        let places = PICTURE[0].clone().flat_map(|x| PICTURE[1].clone().map(move |y| [x, y]));
        // The server gives each pixel as blue, green, red and a spare byte.
        places
            .filter(|[x, y]| {
                data[4 * (y * usize::from(SIZE[0]) + x)..][..3].iter().rev().eq(&wanted)
            })
            .collect()
    }

    fn click(&self, [x, y]: [usize; 2]) {
        for (event, button) in [
            (xproto::MOTION_NOTIFY_EVENT, 0),
            (xproto::BUTTON_PRESS_EVENT, 1),
            (xproto::BUTTON_RELEASE_EVENT, 1),
        ] {
            self.connection
                .xtest_fake_input(event, button, 0, self.root(), x as i16, y as i16, 0)
                .unwrap()
                .check()
                .unwrap();
        }
    }
}

#[test]
fn a_real_click_selects_a_primitive_and_moves_the_overlay_to_it() {
    let arguments = ["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24"];
    let mut server = Running(
        Command::new("Xvfb")
            .args(arguments)
            .stdout(Stdio::piped())
            .spawn()
            .expect("Xvfb is installed"),
    );
    let display = format!(
        ":{}",
        BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap()
    );
    let (connection, _) = x11rb::connect(Some(&display)).unwrap();
    let screen = Screen { connection };

    let (folder, paths) = shaders(GEOMETRY);
    let fragment = folder.path().join("a.frag");
    std::fs::write(
        &fragment,
        "#version 330\nout vec4 pixel; void main() { pixel = vec4(0, 1, 0, 1); }",
    )
    .unwrap();
    let mut viewer = Command::new(env!("CARGO_BIN_EXE_vertrace-viewer"));
    viewer
        .args(paths)
        .arg(fragment)
        .args(["--vertices", "4"])
        .env("XDG_CONFIG_HOME", folder.path());
    let _viewer =
        Running(viewer.env("DISPLAY", display).env_remove("WAYLAND_DISPLAY").spawn().unwrap());

    // The overlay tints the first triangle, so the green ones are the other three.
    let green = [0, 255, 0];
    let orange = [255, 158, 26];
    let overlay = || Some(screen.pixels_of(orange)).filter(|pixels| pixels.len() > 30);
    let (before, plain) = wait_for("the picture", || {
        overlay().zip(Some(screen.pixels_of(green)).filter(|all| all.len() > 500))
    });
    assert!(screen.title().contains("geometry invocation 0"), "{}", screen.title());
    assert!(before.last().unwrap()[0] < plain[0][0]);

    let middle_of_last = plain[plain.len() * 5 / 6];
    screen.click(middle_of_last);
    wait_for("the selection", || screen.title().contains("geometry invocation 3").then_some(()));
    let after = wait_for("the overlay to move", || {
        overlay().filter(|pixels| pixels[0][0] > before.last().unwrap()[0])
    });
    assert!((after[0][0]..after.last().unwrap()[0]).contains(&middle_of_last[0]));
    assert!(screen.pixels_of(green).last().unwrap()[0] < after[0][0]);
}

#[test]
fn with_no_display_it_says_what_is_needed() {
    let mut viewer = Command::new(env!("CARGO_BIN_EXE_vertrace-viewer"));
    let output = viewer
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .env_remove("WAYLAND_SOCKET")
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && said.contains("Xvfb") && said.contains("libxcursor1"),
        "{said}"
    );
}
