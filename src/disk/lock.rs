//! Advisory locks that belong to an open file, so that they end with its process and exclude other handles
//! in the same process too.

use std::io;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use super::File;
use crate::error::Result;

/// Each is a lock on the byte at its number.
#[derive(Clone, Copy)]
pub(crate) enum Lock {
    /// Shared by every handle. Held alone while the file is made or replaced.
    Open = 0,
    /// Held by the one handle that may write.
    Writer = 1,
    /// Shared by read-only handles while they have snapshots. Held alone during a checkpoint.
    Readers = 2,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Shared,
    Exclusive,
}

impl File {
    /// Takes a lock. False means that another handle held it for all of `patience`.
    pub(crate) fn lock(&self, lock: Lock, mode: Mode, patience: Duration) -> Result<bool> {
        const LONGEST_PAUSE: Duration = Duration::from_millis(4);
        let start: Instant = Instant::now();
        let kind: i64 = if mode == Mode::Shared { libc::F_RDLCK.into() } else { libc::F_WRLCK.into() };
        loop {
            match self.set_lock(kind, lock as i64, 1) {
                Err(error)
                    if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES | libc::EINTR)) => {}
                result => return self.check("lock", result.map(|()| true)),
            }
            let waited: Duration = start.elapsed();
            if waited >= patience {
                return Ok(false);
            }
            std::thread::sleep((waited / 2).clamp(LONGEST_PAUSE / 40, LONGEST_PAUSE));
        }
    }

    pub(crate) fn unlock(&self, lock: Lock) {
        // It fails only on a bad descriptor, which holds no lock.
        let _ = self.set_lock(libc::F_UNLCK.into(), lock as i64, 1);
    }

    fn set_lock(&self, kind: i64, start: i64, length: i64) -> io::Result<()> {
        // SAFETY: `flock` is plain integers, for which zero is valid.
        let mut range: libc::flock = unsafe { std::mem::zeroed() };
        (range.l_type, range.l_whence) = (kind as _, libc::SEEK_SET as _);
        (range.l_start, range.l_len) = (start as _, length as _);
        // SAFETY: the descriptor is open, and this command takes a pointer to a `flock` that outlives the call.
        match unsafe { libc::fcntl(self.file.as_raw_fd(), libc::F_OFD_SETLK, &raw const range) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(()),
        }
    }
}

impl Drop for File {
    /// A map, or a child process that has not yet run its program, would keep the locks after the close.
    fn drop(&mut self) {
        let _ = self.set_lock(libc::F_UNLCK.into(), 0, 0);
    }
}
