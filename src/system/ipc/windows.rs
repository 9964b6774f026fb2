//! Named pipes. Their names are in a space that all users share, so each listener takes a random one, and
//! writes it into the file at its address.
//!
//! Every handle is overlapped, since otherwise a read would hold up a write, and neither could give up.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsHandle, AsRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock};
use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::{CancelIoEx, GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Pipes::*;
use windows_sys::Win32::System::Threading::{
    CreateEventW, INFINITE, SetEvent, WaitForMultipleObjects,
};

use crate::system::fs::is_absence;
use crate::system::windows::{Owner, Private, check, is_error, owned, wide};

const NAME_START: &str = r"\\.\pipe\strdb-";
const BUFFER_BYTES: u32 = 256 << 10;
/// The errors that say that the other end has closed.
const ENDINGS: [WIN32_ERROR; 3] = [ERROR_BROKEN_PIPE, ERROR_NO_DATA, ERROR_PIPE_NOT_CONNECTED];

/// An address here may be of any length.
pub(crate) fn shorter_folder(_address: &Path, _state: &Path) -> Option<PathBuf> {
    None
}

fn random_name() -> String {
    let [high, low] = [0, 1].map(|half| RandomState::new().hash_one(half));
    format!("{NAME_START}{high:016x}{low:016x}")
}

/// An end for one client, which only this account can open, and only on this machine.
fn create_instance(name: &str, flags: FILE_FLAGS_AND_ATTRIBUTES) -> io::Result<OwnedHandle> {
    let (name, private) = (wide(name), Private::new()?);
    let (access, mode) =
        (PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | flags, PIPE_REJECT_REMOTE_CLIENTS);
    let (most, size) = (PIPE_UNLIMITED_INSTANCES, BUFFER_BYTES);
    // SAFETY: the name ends in a zero, `private` outlives the call, and the handle is new.
    unsafe {
        owned(CreateNamedPipeW(
            name.as_ptr(),
            access,
            mode,
            most,
            size,
            size,
            0,
            &private.attributes(),
        ))
    }
}

fn open(name: &str) -> io::Result<OwnedHandle> {
    let mut options = File::options();
    // Whoever listens may learn who this is, and may not act as this account.
    options.read(true).write(true).security_qos_flags(SECURITY_IDENTIFICATION);
    options.custom_flags(FILE_FLAG_OVERLAPPED).open(name).map(Into::into)
}

/// Stays set once it is set.
struct Event(OwnedHandle);

impl Event {
    fn new() -> io::Result<Self> {
        // SAFETY: null stands for the usual attributes and for no name, and the handle is new.
        unsafe { owned(CreateEventW(null(), 1, 0, null())).map(Self) }
    }

    fn set(&self) {
        // SAFETY: the handle is open.
        unsafe { SetEvent(self.0.as_raw_handle()) };
    }
}

/// Waits for the operation that `begin` begins on `pipe`, and returns its count of bytes. It is given up after
/// `patience`, or when `closing` is set.
fn finish(
    pipe: &OwnedHandle,
    (closing, patience): (&Event, Option<Duration>),
    begin: impl FnOnce(HANDLE, *mut OVERLAPPED) -> i32,
) -> io::Result<usize> {
    let (pipe, done, mut count) = (pipe.as_raw_handle(), Event::new()?, 0);
    let mut operation = OVERLAPPED { hEvent: done.0.as_raw_handle(), ..Default::default() };
    let operation = &raw mut operation;
    match check(begin(pipe, operation)) {
        Err(error) if !is_error(&error, &[ERROR_IO_PENDING]) => return Err(error),
        _ => {}
    }
    let events = [done.0.as_raw_handle(), closing.0.as_raw_handle()];
    let milliseconds = patience.and_then(|own| own.as_millis().try_into().ok()).unwrap_or(INFINITE);
    // SAFETY: the handles are open, and the last call waits until the system has let go of the operation.
    let (woken, outcome) = unsafe {
        let woken = WaitForMultipleObjects(2, events.as_ptr(), 0, milliseconds);
        if woken != WAIT_OBJECT_0 {
            CancelIoEx(pipe, operation);
        }
        (woken, check(GetOverlappedResult(pipe, operation, &mut count, 1)))
    };
    match outcome {
        Err(error) if is_error(&error, &[ERROR_OPERATION_ABORTED]) => {
            Err(if woken == WAIT_TIMEOUT { ErrorKind::TimedOut } else { ErrorKind::BrokenPipe }
                .into())
        }
        other => other.map(|()| count as usize),
    }
}

/// One end of a connection.
pub struct Stream(Arc<Shared>);

struct Shared {
    /// Only closing it tells the other end without taking away what that has yet to read.
    pipe: RwLock<Option<OwnedHandle>>,
    closing: Event,
    patience: Mutex<Option<Duration>>,
}

/// Connects, unless nobody listens. From then on, no read or write waits longer than `patience`.
pub fn connect(address: &Path, patience: Duration) -> io::Result<Option<Stream>> {
    let name = match fs::read_to_string(address) {
        Err(error) if is_absence(&error) => return Ok(None),
        other => other?,
    };
    let started = Instant::now();
    while name.starts_with(NAME_START) {
        match open(&name) {
            Err(error) if is_absence(&error) => break,
            Err(error) if !is_error(&error, &[ERROR_PIPE_BUSY]) => return Err(error),
            Err(_) if started.elapsed() > patience => return Err(ErrorKind::TimedOut.into()),
            // SAFETY: the name ends in a zero.
            Err(_) => _ = unsafe { WaitNamedPipeW(wide(&name).as_ptr(), 20) },
            // Anybody can take the name of a listener that has died.
            Ok(pipe) if Owner::of(pipe.as_handle()) != Owner::ThisUser => break,
            Ok(pipe) => {
                return Stream::of(pipe).inspect(|own| own.set_patience(Some(patience))).map(Some);
            }
        }
    }
    Ok(None)
}

impl Stream {
    fn of(pipe: OwnedHandle) -> io::Result<Self> {
        let (pipe, closing) = (RwLock::new(Some(pipe)), Event::new()?);
        Ok(Self(Arc::new(Shared { pipe, closing, patience: Mutex::new(None) })))
    }

    /// Both ends of a new connection.
    pub fn pair() -> io::Result<(Self, Self)> {
        let name = random_name();
        Ok((
            Self::of(create_instance(&name, FILE_FLAG_FIRST_PIPE_INSTANCE)?)?,
            Self::of(open(&name)?)?,
        ))
    }

    /// The end that this process's parent gave it.
    pub fn of_standard_input() -> io::Result<Self> {
        Self::of(crate::system::process::take_standard_input()?)
    }

    /// For a child's standard input.
    pub fn into_stdio(self) -> io::Result<Stdio> {
        self.0.pipe.write().take().map(Stdio::from).ok_or_else(|| ErrorKind::BrokenPipe.into())
    }

    /// The same end, for another thread.
    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(Self(self.0.clone()))
    }

    /// Sets how long a read or a write waits.
    pub fn set_patience(&self, patience: Option<Duration>) {
        *self.0.patience.lock() = patience;
    }

    /// How long that is.
    pub fn patience(&self) -> Option<Duration> {
        *self.0.patience.lock()
    }

    fn transfer(
        &self,
        patience: Option<Duration>,
        begin: impl FnOnce(HANDLE, *mut OVERLAPPED) -> i32,
    ) -> io::Result<usize> {
        let pipe = self.0.pipe.read();
        finish(pipe.as_ref().ok_or(ErrorKind::BrokenPipe)?, (&self.0.closing, patience), begin)
            .map_err(
                |error| {
                    if is_error(&error, &ENDINGS) { ErrorKind::BrokenPipe.into() } else { error }
                },
            )
    }

    fn read_within(&self, buffer: &mut [u8], patience: Option<Duration>) -> io::Result<usize> {
        let (room, size) = (buffer.as_mut_ptr(), buffer.len().min(BUFFER_BYTES as usize) as u32);
        // SAFETY: the buffer has that size, and outlives the operation.
        match self.transfer(patience, |pipe, operation| unsafe {
            ReadFile(pipe, room, size, null_mut(), operation)
        }) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(0),
            other => other,
        }
    }

    /// Whether a read would return at once, now or within that time.
    pub fn has_input_within(&self, time: Duration) -> bool {
        // A read of no bytes waits for some, and takes none.
        !self.read_within(&mut [0][..0], Some(time)).is_err_and(|error| super::is_silence(&error))
    }

    /// Whether the other end has closed.
    pub fn has_hung_up(&self) -> bool {
        let none = null_mut();
        // SAFETY: the handle is open, and null asks for nothing.
        let is_open = |pipe: &OwnedHandle| unsafe {
            PeekNamedPipe(pipe.as_raw_handle(), null_mut(), 0, none, none, none) != 0
        };
        !self.0.pipe.read().as_ref().is_some_and(is_open)
    }

    /// Ends the connection for every clone. The other end can still read what was sent.
    pub fn shut_down(&self) {
        self.0.closing.set();
        self.0.pipe.write().take();
    }

    /// No other user can open the pipe.
    pub fn is_from_this_user(&self) -> bool {
        true
    }
}

impl Read for &Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() { Ok(0) } else { self.read_within(buffer, self.patience()) }
    }
}

impl Write for &Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (start, size) = (bytes.as_ptr(), bytes.len().min(BUFFER_BYTES as usize) as u32);
        // SAFETY: there are that many bytes, and they outlive the operation.
        self.transfer(self.patience(), |pipe, operation| unsafe {
            WriteFile(pipe, start, size, null_mut(), operation)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Takes the connections to one address.
pub struct Listener {
    name: String,
    /// The end that the next client gets. Without one, the name would be free.
    next: Mutex<OwnedHandle>,
    closing: Event,
}

impl Listener {
    /// Takes the place of whatever is at `address`.
    pub fn bind(address: &Path) -> io::Result<Self> {
        let name = random_name();
        let next = Mutex::new(create_instance(&name, FILE_FLAG_FIRST_PIPE_INSTANCE)?);
        // A client that reads a part of the name finds nobody listening, as it would have a moment before.
        fs::write(address, &name)?;
        Ok(Self { name, next, closing: Event::new()? })
    }

    /// Waits for the next connection. `None` once it has been [closed](Self::close).
    pub fn accept(&self) -> io::Result<Option<Stream>> {
        let mut next = self.next.lock();
        // SAFETY: the handle is open, and the operation is seen to its end.
        match finish(&next, (&self.closing, None), |pipe, operation| unsafe {
            ConnectNamedPipe(pipe, operation)
        }) {
            // A client has come already, and may even have gone.
            Err(error) if is_error(&error, &[ERROR_PIPE_CONNECTED, ERROR_NO_DATA]) => {}
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(None),
            other => drop(other?),
        }
        Stream::of(std::mem::replace(&mut *next, create_instance(&self.name, 0)?)).map(Some)
    }

    /// Ends the wait for connections.
    pub fn close(&self) {
        self.closing.set();
    }
}
