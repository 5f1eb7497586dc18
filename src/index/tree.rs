//! Finding, inserting and removing single entries.

use super::entry::{self, Entry};
use super::page::{self, PAGE_BYTES, Page, Pointer};
use super::rows::Rows;
use super::{Pages, PagesMut, ROOT, damaged};
use crate::error::Result;

/// A page this empty is merged with a neighbour, if that leaves room for the next insertions.
const SPARSE_BYTES: usize = PAGE_BYTES / 4;
const MERGED_BYTES: usize = PAGE_BYTES * 7 / 8;

/// Makes an empty tree in an empty table of pages.
pub(crate) fn create(pages: &mut impl PagesMut) -> Result<()> {
    match pages.add_page(page::blank(0, &[], 0))? {
        ROOT => Ok(()),
        _ => Err(damaged("a new index already has pages")),
    }
}

/// The lowest id that is held under a key. It allocates nothing.
#[inline]
pub(crate) fn find(pages: &impl Pages, key: &[u8]) -> Result<Option<u64>> {
    if key.len() > entry::WHOLE_KEY_BYTES {
        return find_kept(pages, &Entry::start_of(key));
    }
    find_kept(pages, key)
}

fn find_kept(pages: &impl Pages, key: &[u8]) -> Result<Option<u64>> {
    // A separator can end inside an id, which puts the entry in the leaf after the one where its key belongs.
    let mut next_subtree: Option<(Page<'_>, usize)> = None;
    let mut page: Page<'_> = Pointer::ROOT.read(pages)?;
    while !page.is_leaf() {
        let at: usize = page.child_position(key)?;
        if at < page.len() {
            next_subtree = Some((page, at + 1));
        }
        page = page.child(at)?.read(pages)?;
    }
    let (mut at, _): (usize, bool) = page.search(key)?;
    if at == page.len() {
        let Some(subtree) = next_subtree else { return Ok(None) };
        (page, at) = subtree;
        while !page.is_leaf() {
            (page, at) = (page.child(at)?.read(pages)?, 0);
        }
    }
    let mut found: Entry = Entry::EMPTY;
    page.read_entry(at, &mut found)?;
    entry::split(&found).map(|(found_key, id)| (found_key == key).then_some(id))
}

/// A new page to the right of one that overflowed.
struct Split {
    level: u8,
    separator: Entry,
    right: u64,
}

/// Inserts an entry that is not there.
pub(crate) fn insert(pages: &mut impl PagesMut, entry: &[u8]) -> Result<()> {
    let Some(split) = insert_under(pages, Pointer::ROOT, entry)? else { return Ok(()) };
    let left: Vec<u8> = Pointer::ROOT.read(pages)?.bytes().to_vec();
    let level: u8 = split.level.checked_add(1).ok_or_else(|| damaged("it has too many levels"))?;
    let mut root: Rows = Rows::new(level, pages.add_page(left)?);
    root.insert(0, &split.separator, split.right)?;
    overwrite(pages, ROOT, &root.lay_out(0..1)?)
}

fn insert_under(pages: &mut impl PagesMut, pointer: Pointer, entry: &[u8]) -> Result<Option<Box<Split>>> {
    let page: Page<'_> = pointer.read(pages)?;
    if page.is_leaf() {
        return match page.search(entry)? {
            (_, true) => Err(damaged("it already holds an entry that is new")),
            (at, _) if page.has_room_for(entry) => {
                page::insert(pages.page_mut(pointer.id)?, at, entry, 0).map(|()| None)
            }
            (at, _) => lay_out_with(pages, pointer, at, entry, 0),
        };
    }
    let at: usize = page.child_position(entry)?;
    let child: Pointer = page.child(at)?;
    let Some(split) = insert_under(pages, child, entry)? else { return Ok(None) };
    if pointer.read(pages)?.has_room_for(&split.separator) {
        return page::insert(pages.page_mut(pointer.id)?, at, &split.separator, split.right).map(|()| None);
    }
    lay_out_with(pages, pointer, at, &split.separator, split.right)
}

/// Lays a page out anew with one more entry, as two pages if it must.
fn lay_out_with(
    pages: &mut impl PagesMut,
    pointer: Pointer,
    at: usize,
    entry: &[u8],
    child: u64,
) -> Result<Option<Box<Split>>> {
    let page: Page<'_> = pointer.read(pages)?;
    let mut rows: Rows = Rows::of(page)?;
    rows.insert(at.min(page.len()), entry, child)?;
    let len: usize = rows.len();
    if rows.size(0..len) <= PAGE_BYTES {
        return overwrite(pages, pointer.id, &rows.lay_out(0..len)?).map(|()| None);
    }
    // Where entries come in order, a cut beside the new one leaves full pages behind.
    let is_in_order: bool = at == 0 || at == page.len() || (at > len / 2 && page.is_newest(at - 1));
    let cut: usize = rows.cut_near(if page.is_leaf() && is_in_order { at + 1 } else { len / 2 })?;
    let separator: Entry =
        if page.is_leaf() && cut == at { rows.low_separator(cut) } else { rows.separator(cut) };
    let right: u64 = pages.add_page(rows.lay_out(rows.right_of(cut))?)?;
    overwrite(pages, pointer.id, &rows.lay_out(0..cut)?)?;
    Ok(Some(Box::new(Split { level: rows.level, separator, right })))
}

pub(super) fn overwrite(pages: &mut impl PagesMut, id: u64, bytes: &[u8]) -> Result<()> {
    match pages.page_mut(id)? {
        page if page.len() == bytes.len() => page.copy_from_slice(bytes),
        _ => return Err(damaged(format_args!("page {id} has a wrong size"))),
    }
    Ok(())
}

/// What a removal leaves of a page.
enum Left {
    Enough,
    Little,
    /// The page is as it was, and its parent must drop it.
    Nothing,
}

/// Removes an entry that is there.
pub(crate) fn remove(pages: &mut impl PagesMut, entry: &[u8]) -> Result<()> {
    match remove_under(pages, Pointer::ROOT, entry)? {
        Left::Enough => Ok(()),
        Left::Nothing => overwrite(pages, ROOT, &page::blank(0, &[], 0)),
        Left::Little => loop {
            let root: Page<'_> = Pointer::ROOT.read(pages)?;
            if root.is_leaf() || root.len() > 0 {
                return Ok(());
            }
            let only_child: Pointer = root.child(0)?;
            let bytes: Vec<u8> = only_child.read(pages)?.bytes().to_vec();
            overwrite(pages, ROOT, &bytes)?;
            pages.remove_page(only_child.id)?;
        },
    }
}

fn remove_under(pages: &mut impl PagesMut, pointer: Pointer, entry: &[u8]) -> Result<Left> {
    let page: Page<'_> = pointer.read(pages)?;
    let len: usize = page.len();
    if page.is_leaf() {
        match page.search(entry)? {
            (_, false) => return Err(damaged("it lacks an entry that a record calls for")),
            _ if len == 1 => return Ok(Left::Nothing),
            (at, _) => page::remove(pages.page_mut(pointer.id)?, at)?,
        }
    } else {
        let at: usize = page.child_position(entry)?;
        let child: Pointer = page.child(at)?;
        match remove_under(pages, child, entry)? {
            Left::Enough => return Ok(Left::Enough),
            Left::Little => {
                let _is_merged: bool =
                    (at > 0 && merge(pages, pointer, at - 1)?) || (at < len && merge(pages, pointer, at)?);
            }
            Left::Nothing => {
                pages.remove_page(child.id)?;
                if len == 0 {
                    return Ok(Left::Nothing);
                }
                page::remove_child(pages.page_mut(pointer.id)?, at)?;
            }
        }
    }
    Ok(if pointer.read(pages)?.used_bytes() < SPARSE_BYTES { Left::Little } else { Left::Enough })
}

/// Merges the children on both sides of a branch's entry, if they are small enough.
fn merge(pages: &mut impl PagesMut, branch: Pointer, at: usize) -> Result<bool> {
    let parent: Page<'_> = branch.read(pages)?;
    let (left, right): (Pointer, Pointer) = (parent.child(at)?, parent.child(at + 1)?);
    let (left_page, right_page): (Page<'_>, Page<'_>) = (left.read(pages)?, right.read(pages)?);
    if left_page.used_bytes() + right_page.used_bytes() > MERGED_BYTES {
        return Ok(false);
    }
    let mut rows: Rows = Rows::of(left_page)?;
    if !left_page.is_leaf() {
        let mut separator: Entry = Entry::EMPTY;
        parent.read_entry(at, &mut separator)?;
        rows.insert(rows.len(), &separator, right_page.child(0)?.id)?;
    }
    rows.append(right_page)?;
    if rows.size(0..rows.len()) > PAGE_BYTES {
        return Ok(false);
    }
    overwrite(pages, left.id, &rows.lay_out(0..rows.len())?)?;
    pages.remove_page(right.id)?;
    page::remove_child(pages.page_mut(branch.id)?, at + 1).map(|()| true)
}
