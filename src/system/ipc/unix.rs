//! Unix sockets.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, FdFlags, retry_on_intr};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};
use xxhash_rust::xxh3::xxh3_64;

use crate::system::path::as_bytes;
use crate::system::process::user;

/// The folder to use for the `address` of the daemon with this `state` folder, if its own is too deep.
pub(crate) fn shorter_folder(address: &Path, state: &Path) -> Option<PathBuf> {
    /// A socket's path must fit in this on every Unix.
    const LONGEST: usize = 100;
    // Not under $TMPDIR, on which two clients of one daemon need not agree.
    let folder = || format!("/tmp/strdb-{}-{:016x}", user(), xxh3_64(&as_bytes(state))).into();
    (as_bytes(address).len() > LONGEST).then(folder)
}

/// One end of a connection.
pub struct Stream(UnixStream);

/// Connects, unless nobody listens. From then on, no read or write waits longer than `patience`.
pub fn connect(address: &Path, patience: Duration) -> io::Result<Option<Stream>> {
    let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, FdFlags::CLOEXEC)?;
    let stream = Stream(socket.into());
    // Set first, since connecting waits too once enough clients have queued at a suspended daemon.
    stream.set_patience(Some(patience));
    match rustix::net::connect(&stream.0, &SocketAddrUnix::new(address)?) {
        Ok(()) => Ok(Some(stream)),
        Err(Errno::NOENT | Errno::NOTDIR | Errno::CONNREFUSED) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

impl Stream {
    /// Both ends of a new connection.
    pub fn pair() -> io::Result<(Self, Self)> {
        UnixStream::pair().map(|(ours, theirs)| (Self(ours), Self(theirs)))
    }

    /// The end that this process's parent gave it.
    pub fn of_standard_input() -> io::Result<Self> {
        Ok(Self(io::stdin().as_fd().try_clone_to_owned()?.into()))
    }

    /// For a child's standard input.
    pub fn into_stdio(self) -> io::Result<Stdio> {
        Ok(OwnedFd::from(self.0).into())
    }

    /// The same end, for another thread.
    pub fn try_clone(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Sets how long a read or a write waits. macOS refuses once the other end has closed, when none waits.
    pub fn set_patience(&self, patience: Option<Duration>) {
        let _ = self.0.set_read_timeout(patience).and_then(|()| self.0.set_write_timeout(patience));
    }

    /// How long that is.
    pub fn patience(&self) -> Option<Duration> {
        self.0.read_timeout().ok().flatten()
    }

    /// Whether a read would return at once, now or within that time.
    pub fn has_input_within(&self, time: Duration) -> bool {
        let time = Timespec::try_from(time).ok();
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], time.as_ref()) != Ok(0)
    }

    /// Closing only the sending half, as some clients do after their request, does not count.
    pub fn has_hung_up(&self) -> bool {
        // macOS tells nothing to a poll that asks for nothing.
        let mut watched = [PollFd::new(&self.0, PollFlags::OUT)];
        poll(&mut watched, Some(&Timespec::default())).is_ok()
            && watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR)
    }

    /// Ends the connection for every clone. The other end can still read what was sent.
    pub fn shut_down(&self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }

    /// Whether the process that connected acts as this one's user.
    #[cfg(target_os = "linux")]
    pub fn is_from_this_user(&self) -> bool {
        rustix::net::sockopt::socket_peercred(&self.0).is_ok_and(|peer| peer.uid.as_raw() == user())
    }

    /// Whether the process that connected acts as this one's user.
    #[cfg(not(target_os = "linux"))]
    pub fn is_from_this_user(&self) -> bool {
        use std::os::fd::AsRawFd;
        let (mut peer, mut group) = (0, 0);
        // SAFETY: the descriptor is open, and the pointers are to live locals.
        unsafe {
            libc::getpeereid(self.0.as_raw_fd(), &mut peer, &mut group) == 0 && peer == user()
        }
    }
}

impl Read for &Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&self.0).read(buffer)
    }
}

impl Write for &Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Takes the connections to one address.
pub struct Listener {
    socket: UnixListener,
    /// Shutting one end wakes whoever waits at the other.
    bell: (UnixStream, UnixStream),
}

impl Listener {
    /// Takes the place of whatever is at `address`.
    pub fn bind(address: &Path) -> io::Result<Self> {
        let _ = fs::remove_file(address);
        let socket = UnixListener::bind(address)?;
        fs::set_permissions(address, Permissions::from_mode(0o600))?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, bell: UnixStream::pair()? })
    }

    /// Waits for the next connection. `None` once it has been [closed](Self::close).
    pub fn accept(&self) -> io::Result<Option<Stream>> {
        loop {
            let mut watched = [
                PollFd::new(&self.bell.1, PollFlags::IN),
                PollFd::new(&self.socket, PollFlags::IN),
            ];
            retry_on_intr(|| poll(&mut watched, None))?;
            if !watched[0].revents().is_empty() {
                return Ok(None);
            }
            match self.socket.accept() {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error),
                // Except on Linux, it takes after the listener.
                Ok((stream, _)) => {
                    return stream.set_nonblocking(false).map(|()| Some(Stream(stream)));
                }
            }
        }
    }

    /// Ends the wait for connections.
    pub fn close(&self) {
        let _ = self.bell.0.shutdown(Shutdown::Both);
    }
}
