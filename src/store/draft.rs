//! A new store that is filled in one go before it gets its name, and so needs no journal.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::codec::Codec;
use super::layout::DATA_START;
use super::layout::root::Root;
use super::leader::Leader;
use super::load;
use super::read::State;
use super::write::Writer;
use super::{Options, Transaction};
use crate::disk::{File, NewFile};
use crate::error::Result;

pub(crate) struct Draft {
    /// Writes straight to the file. It ends with [`finish`](Self::finish), not with a commit.
    pub(crate) transaction: Transaction,
    new: NewFile,
}

impl Draft {
    /// Starts a store with the layers of `options`. With `like`, it takes that file's mode and owner.
    pub(crate) fn create(path: &Path, options: &Options, like: Option<&File>) -> Result<Self> {
        let (codec, target): (Codec, PathBuf) = (Codec::create(path, options)?, load::resolve(path)?);
        NewFile::clear_leftovers(&options.disk, &target);
        let new: NewFile = NewFile::create(&options.disk, &target, like)?;
        new.file().write_at(0, &codec.header.prologue(Root::empty()))?;
        let state: State = State::bare(Arc::new(codec), new.file(), Root::empty(), DATA_START)?;
        let writer: Writer = Writer::new(new.file().clone(), options.clone(), state.root)?;
        let mut transaction: Transaction =
            Transaction::begin(Arc::new(Leader::new(writer, state)).take_turn()?)?;
        transaction.with_pager(|pager| {
            pager.work.go_large(DATA_START);
            Ok(())
        })?;
        Ok(Self { transaction, new })
    }

    /// Completes the file. It returns that, to publish, and a fresh reading of it, to verify.
    pub(crate) fn finish(self) -> Result<(NewFile, State)> {
        let Self { mut transaction, new } = self;
        transaction.prepare()?;
        let (codec, root): (Arc<Codec>, Root) = (transaction.state().codec.clone(), transaction.state().root);
        new.file().write_at(0, &codec.header.prologue(root))?;
        transaction.keep();
        let mut state: State = State::bare(codec, new.file(), root, root.end)?;
        state.load_catalog()?;
        Ok((new, state))
    }
}
