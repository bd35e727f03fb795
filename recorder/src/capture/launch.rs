//! Starts the program, listens for it, and knows when it is over.

use std::ffi::OsString;
use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::{self, Pid, Signal};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};
use signal_hook::iterator::Signals;
use tempfile::TempDir;
use vertrace::exec::Cache;

use super::connection::{self, Peers};
use super::control::ControlFile;
use super::inbox::Inbox;
use super::queue::Queue;
use super::{trigger, wire};
use crate::args::Capture;
use crate::output;

static SHIM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libvertrace_shim.so"));

/// How long a program has to end by itself, once it is asked to.
const GRACE: Duration = Duration::from_secs(3);

/// Whether no other user can replace what is put in `dir`, or any folder on the way to it.
fn is_safe(dir: &Path) -> bool {
    let is_guarded = |dir: &Path| {
        dir.metadata().is_ok_and(|metadata| {
            [0, process::getuid().as_raw()].contains(&metadata.uid())
                && (metadata.mode() & 0o022 == 0 || metadata.mode() & 0o1000 != 0)
        })
    };
    let runs_code = rustix::fs::statvfs(dir)
        .is_ok_and(|mount| !mount.f_flag.contains(rustix::fs::StatVfsMountFlags::NOEXEC));
    // LD_PRELOAD is split at spaces and colons, and a socket's path is short.
    let is_usable = dir.to_str().is_some_and(|path| path.len() < 70 && !path.contains([' ', ':']));
    is_usable && runs_code && dir.ancestors().all(is_guarded)
}

fn private_dir() -> Result<TempDir> {
    let places = [
        Some(std::env::temp_dir()),
        std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from),
        Some("/tmp".into()),
        std::env::home_dir(),
    ];
    let mut safe = places
        .into_iter()
        .flatten()
        .filter_map(|dir| dir.canonicalize().ok())
        .filter(|dir| is_safe(dir));
    let made = safe.find_map(|dir| {
        tempfile::Builder::new()
            .prefix("vertrace-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(dir)
            .ok()
    });
    made.context(
        "there is no folder for the capture shim that other users cannot write to; \
                  set TMPDIR to one",
    )
}

/// Only for use once the program itself has been waited for, since it takes the status of any
/// child.
fn has_descendants() -> bool {
    process::wait(process::WaitOptions::NOHANG).is_ok()
}

pub struct Session {
    pub queue: Arc<Queue>,
    pub control: ControlFile,
    /// When `--after` starts the recording.
    due: Option<Instant>,
    keys: Option<Receiver<()>>,
    peers: Arc<Peers>,
    child: Child,
    listener: UnixListener,
    readers: Vec<std::thread::JoinHandle<()>>,
    cache: Arc<Cache>,
    signals: Signals,
    stops_after_range: bool,
    /// When the program was asked to end, and whether that was because the range is recorded.
    ending: Option<(Instant, bool)>,
    last_look: Instant,
    has_told_backlog: bool,
    has_told_waiting: bool,
    dir: TempDir,
}

impl Session {
    pub fn start(arguments: &Capture, cache: Arc<Cache>) -> Result<Self> {
        if SHIM.is_empty() {
            bail!("capture needs x86-64 or AArch64 Linux with the GNU C library");
        }
        let dir = private_dir()?;
        let library = dir.path().join("libvertrace_shim.so");
        let socket = dir.path().join(wire::SOCKET_FILE);
        std::fs::write(&library, SHIM)
            .and_then(|()| std::fs::set_permissions(&library, Permissions::from_mode(0o500)))
            .context("cannot unpack the capture shim")?;
        let listener = UnixListener::bind(&socket).context("cannot listen for the program")?;
        listener.set_nonblocking(true)?;
        let mut preload = OsString::from(library);
        if let Some(others) = std::env::var_os("LD_PRELOAD") {
            preload.extend([":".into(), others]);
        }
        let control = ControlFile::create(dir.path(), arguments)
            .context("cannot make the capture's control file")?;
        let signals = Signals::new(
            [SIGINT, SIGTERM].into_iter().chain(arguments.on_demand.then_some(SIGUSR1)),
        )?;
        let mut command = Command::new(&arguments.program[0]);
        command
            .args(&arguments.program[1..])
            .env("LD_PRELOAD", preload)
            .env(wire::FOLDER_VARIABLE, dir.path());
        // AddressSanitizer refuses to start behind another preloaded library unless it is told that
        // this is meant.
        let mut sanitizer = OsString::from("verify_asan_link_order=0");
        if let Some(others) = std::env::var_os("ASAN_OPTIONS") {
            sanitizer.extend([":".into(), others]);
        }
        command.env("ASAN_OPTIONS", sanitizer);
        // What a launcher leaves running becomes a child of this process, which can then tell that
        // it is there.
        let _ = process::set_child_subreaper(Some(process::getpid()));
        let child = command
            .spawn()
            .with_context(|| format!("cannot start {}", arguments.program[0].to_string_lossy()))?;
        // The program's frame rate comes first. The threads that execute its draws start later, and
        // inherit this.
        let _ = process::nice(10);
        let peers = Arc::<Peers>::default();
        Ok(Session {
            queue: Arc::default(),
            control,
            due: arguments.after.and_then(|after| Instant::now().checked_add(after)),
            keys: arguments.on_demand.then(|| trigger::listen(peers.clone())),
            peers,
            child,
            listener,
            readers: Vec::new(),
            cache,
            signals,
            stops_after_range: arguments.stop,
            ending: None,
            last_look: Instant::now(),
            has_told_backlog: false,
            has_told_waiting: false,
            dir,
        })
    }

    pub fn has_seen_gl(&self) -> bool {
        self.peers.has_seen_gl()
    }

    /// To the program, and to the real one that a launcher started.
    fn signal(&mut self, signal: Signal) {
        let mut processes = self.peers.processes().clone();
        if matches!(self.child.try_wait(), Ok(None)) {
            processes.push(self.child.id());
        }
        processes.sort_unstable();
        processes.dedup();
        for process in processes.into_iter().filter_map(|own| Pid::from_raw(own.cast_signed())) {
            let _ = process::kill_process(process, signal);
        }
    }

    fn accept(&mut self) {
        while let Ok((stream, _)) = self.listener.accept() {
            let queue = self.queue.clone();
            let peers = self.peers.clone();
            let cache = self.cache.clone();
            let inbox = Inbox::new(stream, self.dir.path());
            self.readers
                .push(std::thread::spawn(move || connection::serve(inbox, &queue, &peers, &cache)));
        }
    }

    /// Passes on what the user has asked for, and returns a signal that is meant to end the
    /// program.
    fn take_requests(&mut self) -> Option<i32> {
        let (requests, endings): (Vec<i32>, Vec<i32>) =
            self.signals.pending().partition(|&signal| signal == SIGUSR1);
        let keys = self.keys.as_ref().map_or(0, |keys| keys.try_iter().count());
        let is_due = self.due.take_if(|due| *due <= Instant::now()).is_some();
        if (is_due || keys + requests.len() > 0)
            && let Err(error) = self.control.request()
        {
            output::warn(format!("cannot ask the program for a recording: {error}"));
        }
        endings.first().copied()
    }

    /// Looks after the program, and says whether every event has been taken.
    pub fn is_over(&mut self) -> bool {
        if self.queue.length() > 0 && self.last_look.elapsed() < Duration::from_millis(10) {
            return false;
        }
        self.last_look = Instant::now();
        let has_exited = !matches!(self.child.try_wait(), Ok(None));
        let is_still_to_start =
            has_exited && self.ending.is_none() && !self.has_seen_gl() && has_descendants();
        if is_still_to_start && !std::mem::replace(&mut self.has_told_waiting, true) {
            output::note(
                "note: the program has exited and left others running; \
                 waiting for one to use OpenGL, or for Ctrl-C",
            );
        }
        self.accept();
        let is_gone = has_exited
            && !is_still_to_start
            && self.readers.iter().all(std::thread::JoinHandle::is_finished);
        match (self.take_requests(), self.ending) {
            (Some(_), Some((_, false))) => {
                self.signal(Signal::KILL);
                return true;
            }
            (Some(signal), _) => {
                self.signal(if signal == SIGINT { Signal::INT } else { Signal::TERM });
                self.ending = Some((Instant::now(), false));
            }
            (None, None)
                if self.stops_after_range && self.peers.is_range_done.load(SeqCst) && !is_gone =>
            {
                self.signal(Signal::TERM);
                self.ending = Some((Instant::now(), true));
            }
            (None, Some((since, _))) if since.elapsed() > GRACE => self.signal(Signal::KILL),
            _ => {}
        }
        if is_gone
            && self.queue.length() > 2000
            && !std::mem::replace(&mut self.has_told_backlog, true)
        {
            output::note(
                "note: still executing the last draws; Ctrl-C twice ends the trace where it is",
            );
        }
        is_gone && self.queue.length() == 0
    }

    /// Waits for the program, which goes on alone if the recording failed. Also says whether
    /// `--stop` ended it.
    pub fn finish(mut self) -> Result<(ExitStatus, bool)> {
        self.queue.close();
        while self.child.try_wait()?.is_none() {
            self.is_over();
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok((self.child.wait()?, self.ending.is_some_and(|(_, is_asked)| is_asked)))
    }
}
