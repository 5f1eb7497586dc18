//! Checking that pages form a sound tree.

use super::page::{Page, Pointer};
use super::rows::Rows;
use super::{Pages, damaged};
use crate::error::Result;

/// Checks every page that the root leads to, and counts them.
pub(crate) fn structure(pages: &impl Pages) -> Result<u64> {
    subtree(pages, Pointer::ROOT, &[], None)
}

/// Every subtree has an entry, and bounds that are its own, so a page that is reached twice fails.
fn subtree(pages: &impl Pages, pointer: Pointer, low: &[u8], high: Option<&[u8]>) -> Result<u64> {
    pointer.read(pages, |page: Page<'_>| {
        let rows: Rows = page
            .check_layout()
            .and_then(|()| Rows::of(page))
            .map_err(|error| error.within(format_args!("page {}", pointer.id)))?;
        let len: usize = rows.len();
        if len > 0 && (rows.entry(0) < low || high.is_some_and(|high| rows.entry(len - 1) >= high)) {
            return Err(damaged(format_args!("page {} holds entries that belong elsewhere", pointer.id)));
        }
        if page.is_leaf() {
            return Ok(1);
        }
        (0..=len).try_fold(1, |count: u64, at: usize| {
            let low: &[u8] = if at == 0 { low } else { rows.entry(at - 1) };
            let high: Option<&[u8]> = if at == len { high } else { Some(rows.entry(at)) };
            Ok(count + subtree(pages, page.child(at)?, low, high)?)
        })
    })
}
