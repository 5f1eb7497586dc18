//! Advisory locks that belong to an open file, so that they end with its process and exclude other handles
//! in the same process too.

use std::io;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use super::File;
use crate::error::Result;

/// Each is a lock on one byte.
#[derive(Clone, Copy)]
pub(crate) enum Lock {
    /// Shared by every handle. Held alone while the file is made or replaced.
    Open,
    /// Held by the one handle that may write.
    Writer,
    /// Shared by whoever reads the roots and the journal. Held alone during a checkpoint.
    Readers,
    /// Shared by the read-only handles that have a snapshot of this commit. It is never held alone.
    Snapshot(u64),
}

const FIRST_SNAPSHOT_BYTE: i64 = 256;

impl Lock {
    fn byte(self) -> i64 {
        match self {
            Self::Open => 0,
            Self::Writer => 1,
            Self::Readers => 2,
            Self::Snapshot(sequence) => FIRST_SNAPSHOT_BYTE.saturating_add_unsigned(sequence),
        }
    }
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
            match self.set_lock(kind, lock.byte(), 1) {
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
        let _ = self.set_lock(libc::F_UNLCK.into(), lock.byte(), 1);
    }

    /// The oldest commit that another handle has a snapshot of, or `latest` if none is older.
    pub(crate) fn oldest_snapshot(&self, latest: u64) -> Result<u64> {
        let mut oldest: u64 = latest;
        // Each call names any one lock that is in the way, so the range is narrowed until none is.
        while oldest > 0 {
            let length: i64 = Lock::Snapshot(oldest).byte() - FIRST_SNAPSHOT_BYTE;
            let found: io::Result<libc::flock> =
                self.control(libc::F_OFD_GETLK, libc::F_WRLCK.into(), FIRST_SNAPSHOT_BYTE, length);
            match self.check("lock", found)? {
                found if i64::from(found.l_type) == i64::from(libc::F_UNLCK) => break,
                found => oldest = (found.l_start as u64).saturating_sub(FIRST_SNAPSHOT_BYTE as u64),
            }
        }
        Ok(oldest)
    }

    fn set_lock(&self, kind: i64, start: i64, length: i64) -> io::Result<()> {
        self.control(libc::F_OFD_SETLK, kind, start, length).map(drop)
    }

    fn control(&self, command: libc::c_int, kind: i64, start: i64, length: i64) -> io::Result<libc::flock> {
        // SAFETY: `flock` is plain integers, for which zero is valid.
        let mut range: libc::flock = unsafe { std::mem::zeroed() };
        (range.l_type, range.l_whence) = (kind as _, libc::SEEK_SET as _);
        (range.l_start, range.l_len) = (start as _, length as _);
        // SAFETY: the descriptor is open, and both commands take a pointer to a `flock` that outlives the call.
        match unsafe { libc::fcntl(self.file.as_raw_fd(), command, &raw mut range) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(range),
        }
    }
}

impl Drop for File {
    /// A map, or a child process that has not yet run its program, would keep the locks after the close.
    fn drop(&mut self) {
        let _ = self.set_lock(libc::F_UNLCK.into(), 0, 0);
    }
}
