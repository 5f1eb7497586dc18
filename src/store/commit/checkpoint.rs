//! Writing committed changes in their places, so that the journal can be reused.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Writer, in_place};
use crate::disk::{self, Barrier, Lock, Mode};
use crate::error::Result;
use crate::store::journal::{Commits, Journal};
use crate::store::layout::ROOTS;
use crate::store::layout::root::Mark;

/// How long a checkpoint waits for handles that are in the middle of reading the journal.
const PATIENCE_WITH_READERS: Duration = Duration::from_secs(1);

/// How long closing waits for other handles to drop their snapshots of older commits.
const PATIENCE_WITH_SNAPSHOTS: Duration = Duration::from_millis(250);

/// When a checkpoint runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    BetweenTransactions,
    /// The transaction may have lengthened the file, which is therefore not cut.
    WithinTransaction,
    /// The journal goes afterwards, if it is empty.
    Closing,
}

impl Writer {
    pub(crate) fn wants_checkpoint(&self) -> bool {
        let (options, end) = (&self.storage.options, self.head.root.end);
        // Less than this is not worth the syncs, and waits for the next checkpoint.
        let least_to_give_back = (options.batch_bytes as u64).max(end / 16);
        self.commits.bytes().saturating_add(self.head.overlay_bytes()) > options.checkpoint_bytes
            || self.commits.longest - end > least_to_give_back
    }

    /// Whether a checkpoint would do anything, if this handle's oldest snapshot is of the commit `sequence`.
    pub(crate) fn can_checkpoint(&self, sequence: u64) -> bool {
        let oldest = || self.storage.file.oldest_snapshot(sequence);
        self.is_worth_writing(sequence) && oldest().is_ok_and(|oldest| self.is_worth_writing(oldest))
    }

    /// Whether the commits through `sequence` are the greater part. What is left must be copied to a new
    /// journal, which would otherwise not pay.
    fn is_worth_writing(&self, sequence: u64) -> bool {
        !self.commits.is_empty()
            && 2 * self.commits.last.sequence.saturating_sub(sequence) <= self.commits.count
    }

    /// Lets handles finish reading the journal. One that began before the last commit shows its snapshot only then.
    pub(crate) fn wait_for_readers(&mut self) -> Result<()> {
        if self.commits.is_empty() { Ok(()) } else { self.while_alone(|_| Ok(())) }
    }

    /// Gives snapshots that are a little behind the time to end. `oldest_here` is the commit of this handle's
    /// oldest. One that was behind when this handle was opened is not waited for.
    pub(crate) fn wait_for_snapshots(&self, oldest_here: impl Fn() -> u64) -> Result<()> {
        let recent = self.first_seen..self.commits.last.sequence;
        let have_ended = || Ok(!recent.contains(&self.storage.file.oldest_snapshot(oldest_here())?));
        disk::poll(self.storage.options.timeout.min(PATIENCE_WITH_SNAPSHOTS), have_ended).map(drop)
    }

    /// Writes commits in place, through `sequence` at most, and takes them out of the head's overlay.
    ///
    /// Every live snapshot must be at least as new as they are, so that its overlay hides each byte that
    /// changes. The caller answers for this handle's, and locks tell of the other handles'.
    pub(crate) fn checkpoint(&mut self, sequence: u64, occasion: Occasion) -> Result<()> {
        if !self.can_checkpoint(sequence) {
            return Ok(());
        }
        let written = self.while_alone(|this| this.checkpoint_alone(sequence, occasion));
        self.located_at = None;
        self.storage.poison_on_error(written)
    }

    /// Does some work once no handle is reading the journal, or not at all if one takes too long.
    fn while_alone(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let done = self.keep_readers_out().and_then(|is_alone| if is_alone { work(self) } else { Ok(()) });
        self.storage.file.unlock(Lock::Readers);
        self.storage.file.unlock(Lock::Checkpoint);
        done
    }

    /// A process that is stopped while it reads must not make every commit wait.
    fn keep_readers_out(&mut self) -> Result<bool> {
        let has_waited = self.gave_up_at.is_some_and(|then| then.elapsed() < 20 * PATIENCE_WITH_READERS);
        let patience = if has_waited { Duration::ZERO } else { PATIENCE_WITH_READERS };
        let take = |lock| self.storage.file.lock(lock, Mode::Exclusive, patience);
        let is_alone = take(Lock::Checkpoint)? && take(Lock::Readers)?;
        if is_alone || !has_waited {
            self.gave_up_at = (!is_alone).then(Instant::now);
        }
        Ok(is_alone)
    }

    fn checkpoint_alone(&mut self, sequence: u64, occasion: Occasion) -> Result<()> {
        let sequence = self.storage.file.oldest_snapshot(sequence)?;
        if !self.is_worth_writing(sequence) {
            return Ok(());
        }
        let (written, mut left) = self.split(sequence)?;
        let is_final = occasion == Occasion::Closing && left.is_empty();
        self.write_in_place(&written, if is_final { Mark::NONE } else { Mark::JOURNAL })?;
        if occasion == Occasion::WithinTransaction {
            left.longest = self.commits.longest;
        } else {
            self.storage.cut(left.longest)?;
        }
        self.keep_only(left)?;
        let head = Arc::make_mut(&mut self.head);
        head.checkpointed_bytes += written.bytes();
        head.release_through(sequence);
        Ok(())
    }

    /// The commits through `sequence`, and those after it.
    fn split(&self, sequence: u64) -> Result<(Commits, Commits)> {
        let all = self.commits;
        let Some(journal) = self.storage.journal.as_ref().filter(|_| sequence < all.last.sequence) else {
            return Ok((all, Commits::after(all.last, all.end)));
        };
        let mut entries = journal.entries(self.head.codec.file_id(), &all);
        let [mut through, mut after] = [Commits::after(all.last, all.start); 2];
        while let Some(head) = entries.next_entry()? {
            if head.root.sequence > sequence {
                after.push(&head);
            } else {
                through.push(&head);
                after = Commits::after(head.root, through.end);
            }
        }
        Ok((through, after))
    }

    fn write_in_place(&mut self, commits: &Commits, mark: Mark) -> Result<()> {
        self.sync(Barrier::Journal)?;
        // While the spare is ahead of the root, it shows that the file cannot be read without the journal.
        (self.storage.spare, self.storage.is_marked) = (commits.last, mark != Mark::NONE);
        self.storage.write_spare(mark)?;
        let file = &self.storage.file;
        if let Some(journal) = &self.storage.journal {
            in_place::write(file, &self.head, journal.entries(self.head.codec.file_id(), commits))?;
        }
        // The spare is on the disk before the root is touched, so a torn root always has a stand-in.
        file.sync(Barrier::Changes)?;
        file.write_at(ROOTS[0], &commits.last.to_item(0, Mark::NONE))?;
        file.sync(Barrier::Root)
    }

    /// Lets go of the entries before `left`.
    fn keep_only(&mut self, left: Commits) -> Result<()> {
        let options = &self.storage.options;
        let longest = options.checkpoint_bytes.saturating_mul(2).max(options.batch_bytes as u64);
        let at_the_top = Commits { start: 0, end: left.bytes(), ..left };
        let Some(journal) = &mut self.storage.journal else { return Ok(()) };
        if left.is_empty() {
            self.commits = at_the_top;
            return journal.rewind(longest);
        }
        // With no room for a copy, the old entries can stay where they are: the root disowns them.
        self.commits = left;
        if let Ok(shorter) = Journal::replace(&self.storage.file, journal.file(), &left) {
            (*journal, self.commits) = (shorter, at_the_top);
            journal.file().sync_folder(Barrier::NewName)?;
        }
        Ok(())
    }

    /// Writes every commit in place and removes the journal, unless another handle has an older snapshot. No
    /// snapshot of this handle may be live.
    pub(crate) fn close(&mut self) -> Result<()> {
        self.check_health()?;
        self.observers.tidy(&self.storage.file, &self.head.codec);
        let last = self.head.root.sequence;
        self.wait_for_readers()?;
        self.wait_for_snapshots(|| last)?;
        self.checkpoint(last, Occasion::Closing)?;
        if self.commits.is_empty() {
            // A checkpoint within a transaction leaves this undone.
            self.commits.longest = self.head.root.end;
            self.storage.cut(self.commits.longest)?;
        }
        match self.storage.journal.take_if(|_| self.commits.is_empty()) {
            Some(journal) => self.storage.remove_journal(journal.file())?,
            None => self.sync(Barrier::Commit)?,
        }
        if self.has_committed() { self.check_location() } else { Ok(()) }
    }

    /// After closing, makes the cuts that a strict disk has put off. It fails while any other state has the file
    /// mapped, and the next writer to close tries again.
    pub(crate) fn cut_unmapped(&mut self) -> Result<()> {
        let (file, end) = (&self.storage.file, self.storage.file_length);
        // No reader may be between measuring the file and mapping it.
        if self.storage.has_orphaned_tail
            || file.len()? <= end
            || !file.lock(Lock::Readers, Mode::Exclusive, Duration::ZERO)?
        {
            return Ok(());
        }
        let cut = Arc::make_mut(&mut self.head).unmap(file).and_then(|()| file.set_len(end));
        file.unlock(Lock::Readers);
        cut
    }
}
