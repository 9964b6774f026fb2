//! Connections between a user's processes: Unix sockets, or named pipes on Windows. Either is reached through
//! a path in a private folder, and every call blocks.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io::{self, ErrorKind, Read, Write};
use std::time::Instant;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Whether `error` says that the other end did nothing for as long as a stream waits.
pub fn is_silence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

/// Reads a stream until a deadline, however little comes at a time. It changes the stream's patience.
pub struct Until<'a>(pub &'a Stream, pub Instant);

impl Read for Until<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.1.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Err(ErrorKind::TimedOut.into());
        }
        self.0.set_patience(Some(left));
        self.0.read(buffer)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self).read(buffer)
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const MOMENT: Duration = Duration::from_millis(5);

    #[test]
    fn what_was_sent_before_the_end_arrives_and_silence_is_no_end() {
        let (mut ours, mut theirs) = Stream::pair().unwrap();
        ours.set_patience(Some(MOMENT));
        assert!(is_silence(&ours.read(&mut [0]).unwrap_err()));
        assert!(!ours.has_input_within(MOMENT) && !ours.has_hung_up());
        ours.set_patience(None);
        let sent = Vec::from_iter((0..3_000_000u32).map(|at| (at % 251) as u8));
        let mut received = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(|| theirs.write_all(&sent).map(|()| theirs.shut_down()).unwrap());
            ours.read_to_end(&mut received).unwrap();
        });
        drop(theirs);
        assert!(received == sent && ours.has_hung_up() && ours.write_all(b"late").is_err());
    }

    #[test]
    fn a_deadline_holds_though_bytes_keep_coming() {
        let (ours, mut theirs) = Stream::pair().unwrap();
        theirs.write_all(b"ab").unwrap();
        let far = Instant::now() + Duration::from_secs(60);
        assert_eq!(Until(&ours, far).read(&mut [0]).unwrap(), 1);
        assert!(is_silence(&Until(&ours, Instant::now()).read(&mut [0]).unwrap_err()));
        let near = Instant::now() + MOMENT;
        assert!(is_silence(&Until(&ours, near).read_exact(&mut [0; 2]).unwrap_err()));
    }

    #[test]
    fn a_listener_takes_connections_until_it_is_closed() {
        let folder = tempfile::tempdir().unwrap();
        let (address, patience) = (folder.path().join("socket"), Duration::from_secs(60));
        assert!(connect(&address, patience).unwrap().is_none());
        let listener = Listener::bind(&address).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while let Some(mut stream) = listener.accept().unwrap() {
                    stream.write_all(&[stream.is_from_this_user().into()]).unwrap();
                }
            });
            for _ in 0..20 {
                let mut answer = Vec::new();
                connect(&address, patience).unwrap().unwrap().read_to_end(&mut answer).unwrap();
                assert_eq!(answer, [1]);
            }
            listener.close();
        });
        drop(listener);
        assert!(connect(&address, patience).unwrap().is_none());
    }
}
