//! A handle's writer, with its turns and its checkpoints.

use std::time::{Duration, Instant};

use super::snapshots::Snapshots;
use super::tracker::LEASE;
use super::turn::{Line, Wait};
use super::{Timer, open};
use crate::disk::{Barrier, Lock};
use crate::error::{ErrorKind, Result};
use crate::store::commit::{Occasion, Writer};

/// After it has met another writer, a handle gives up the turn after each transaction for this long.
const RIVALRY: Duration = Duration::from_millis(100);

pub(crate) struct Writing {
    pub(crate) writer: Writer,
    turn: Turn,
    line: Line,
    met_rival_at: Option<Instant>,
}

#[derive(Clone, Copy)]
enum Turn {
    Others,
    /// Kept between transactions, so that a handle alone pays nothing. At this time it looks for rivals.
    Until(Instant),
    /// The handle excludes all other writers.
    Always,
}

impl Writing {
    pub(super) fn new(writer: Writer) -> Self {
        Self { writer, turn: Turn::Others, line: Line::default(), met_rival_at: None }
    }

    /// For a file that needs no taking over.
    pub(super) fn alone(writer: Writer) -> Self {
        Self { turn: Turn::Always, ..Self::new(writer) }
    }

    pub(super) fn has_turn(&self) -> bool {
        !matches!(self.turn, Turn::Others)
    }

    /// Waits for the turn, unless the handle has it, and catches up with the last writer.
    pub(super) fn take_turn(&mut self, snapshots: &Snapshots, patience: Duration) -> Result<()> {
        if self.has_turn() {
            return Ok(());
        }
        let (file, is_shared) = (&snapshots.file, snapshots.options.is_shared);
        let wait = if is_shared { self.line.take_turn(file, patience)? } else { Wait::None };
        if let Wait::InVain = wait {
            return Err(open::busy(file.path(), "in another handle's transaction"));
        }
        let before = self.writer.head.root;
        let is_recovered = snapshots.begin_turn(&mut self.writer).inspect_err(|_| file.unlock(Lock::Turn))?;
        let now = Instant::now();
        if matches!(wait, Wait::Some) || self.writer.head.root != before {
            self.met_rival_at = Some(now);
        }
        self.turn = if is_shared { Turn::Until(now) } else { Turn::Always };
        if is_recovered || !is_shared {
            self.checkpoint(snapshots, Occasion::BetweenTransactions)
        } else {
            Ok(())
        }
    }

    /// After a transaction, gives up the turn or keeps it for the next. `has_waiters` is about this handle's threads.
    #[inline]
    pub(super) fn yield_turn(
        &mut self,
        snapshots: &Snapshots,
        timer: &Timer,
        has_waiters: impl Fn() -> bool,
    ) {
        let Turn::Until(until) = self.turn else { return };
        let now = Instant::now();
        let has_rival = self.met_rival_at.is_some_and(|then| now - then < RIVALRY);
        if now < until && !has_rival {
            return;
        }
        if self.line.has_waiters(&snapshots.file).unwrap_or(true) {
            self.met_rival_at = Some(now);
        } else if snapshots.options.has_leases && (!has_rival || has_waiters()) && timer.set(now + 2 * LEASE)
        {
            self.turn = Turn::Until(now + LEASE / 2);
            return;
        }
        self.end_turn(snapshots);
    }

    /// Gives up a turn that has not been used for a while, or says when to ask again.
    pub(super) fn expire(&mut self, snapshots: &Snapshots, now: Instant) -> Option<Instant> {
        match self.turn {
            Turn::Until(until) if now >= until + LEASE => self.end_turn(snapshots),
            _ => {}
        }
        matches!(self.turn, Turn::Until(_)).then_some(now + LEASE)
    }

    fn end_turn(&mut self, snapshots: &Snapshots) {
        let handed_over = self.publish_all(snapshots).and_then(|()| self.writer.hand_over());
        if snapshots.end_turn(handed_over).is_ok() {
            snapshots.file.unlock(Lock::Turn);
            self.turn = Turn::Others;
        }
    }

    /// Does for the threads that wait for a sync what they are about to do.
    fn publish_all(&mut self, snapshots: &Snapshots) -> Result<()> {
        if !snapshots.options.is_relaxed && self.writer.has_unsynced_commits() {
            self.writer.sync(Barrier::Commit)?;
        }
        snapshots.publish(&self.writer.head);
        Ok(())
    }

    /// The commit of this handle's oldest snapshot, or else the last.
    fn oldest(&self, snapshots: &Snapshots) -> u64 {
        snapshots.unpin();
        snapshots.pins.oldest().map_or(self.writer.head.root.sequence, |(sequence, _)| sequence)
    }

    /// Writes in place what no snapshot still needs.
    pub(super) fn checkpoint(&mut self, snapshots: &Snapshots, occasion: Occasion) -> Result<()> {
        self.writer.check_health()?;
        if self.writer.can_checkpoint(self.oldest(snapshots)) {
            // From here on, no snapshot of an older commit can be taken.
            self.publish_all(snapshots)?;
            self.writer.checkpoint(self.oldest(snapshots), occasion)?;
            snapshots.publish(&self.writer.head);
        }
        Ok(())
    }

    /// The same, after a moment's wait for the snapshots that are behind.
    pub(super) fn checkpoint_all(&mut self, snapshots: &Snapshots) -> Result<()> {
        self.publish_all(snapshots)?;
        self.writer.wait_for_readers()?;
        self.writer.wait_for_snapshots(|| self.oldest(snapshots))?;
        self.checkpoint(snapshots, Occasion::BetweenTransactions)
    }

    /// Leaves everything in the one file, unless another handle is still at work, and will do so itself.
    pub(super) fn close(&mut self, snapshots: &Snapshots) -> Result<()> {
        const PATIENCE: Duration = Duration::from_millis(250);
        self.writer.check_health()?;
        match self.take_turn(snapshots, snapshots.options.timeout.min(PATIENCE)) {
            Ok(()) => {
                let closed = self.writer.close();
                if closed.is_ok() && snapshots.file.disk().is_strict() {
                    snapshots.forget();
                    // Only zeros are at stake.
                    let _ = self.writer.cut_unmapped();
                }
                if closed.is_ok() && snapshots.options.is_shared {
                    self.end_turn(snapshots);
                }
                closed
            }
            Err(error) if error.kind() == ErrorKind::Busy => self.writer.sync_own_commits(),
            Err(error) => Err(error),
        }
    }
}
