//! Choosing how to find the records of a query.

use std::fmt;

use super::filter::Node;
use super::order::SortKey;
use crate::error::Result;
use crate::store::Collection;

/// How a query is run, from [`Collection::explain`]. `Display` says it in a line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    sorts: bool,
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.sorts { "scan every record, then sort" } else { "scan every record" })
    }
}

pub(super) enum Access {
    Scan,
}

impl Access {
    pub(super) fn choose(_: &Collection<'_>, _: &Node, _: &[SortKey], _: u64) -> Result<Self> {
        Ok(Self::Scan)
    }

    pub(super) fn is_ordered(&self) -> bool {
        false
    }

    pub(super) fn describe(&self, sort_keys: usize) -> Plan {
        Plan { sorts: sort_keys > 0 }
    }
}
