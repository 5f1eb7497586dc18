//! The records that a plan looks at.

use super::matcher::{Matcher, in_record};
use super::plan::Access;
use crate::error::Result;
use crate::store::{Collection, Record, Records};

/// Records in groups. Within a group they come in the order of their ids.
pub(super) struct Source<'a> {
    collection: Collection<'a>,
    records: Records<'a>,
}

impl<'a> Source<'a> {
    pub(super) fn new(collection: Collection<'a>, Access::Scan: Access) -> Result<Self> {
        Ok(Self { collection, records: collection.iter() })
    }

    /// The next record of the current group that matches.
    #[inline]
    pub(super) fn next_match(&mut self, matcher: &mut Matcher) -> Result<Option<Record<'a>>> {
        for record in &mut self.records {
            let record: Record<'a> = record?;
            if matcher
                .matches(&record)
                .map_err(|error| in_record(error, self.collection.name(), record.id()))?
            {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    /// False if there is none.
    pub(super) fn next_group(&mut self) -> Result<bool> {
        Ok(false)
    }
}
