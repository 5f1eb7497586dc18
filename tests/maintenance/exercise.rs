//! Doing everything to a forged store. The fuzz target `store` shares this file.
//!
//! An input picks one of a few small stores and lists changes to it, since a whole file is mostly padding.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use inlaydb::layer::Layer;
use inlaydb::maintain::{self, ItemKind};
use inlaydb::{Filter, Options, Result, Store, Value};

use crate::forgery::{forge, forge_journal};

/// Makes a store keep its rows in blocks, and leaves them open to changes.
struct Clear;

impl Layer for Clear {
    fn method(&self) -> &str {
        "C"
    }

    fn encode(&self, plain: &[u8], _: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.extend(plain);
        Ok(())
    }

    fn decode(&self, payload: &[u8], context: &[u8], _: usize, out: &mut Vec<u8>) -> Result<()> {
        self.encode(payload, context, out)
    }
}

/// A store's file and then its journal, and the offsets in them that are worth changing.
struct Base {
    bytes: Vec<u8>,
    file_length: usize,
    targets: Vec<usize>,
}

static BASES: LazyLock<[Base; 4]> =
    LazyLock::new(|| [0, 1, 2, 3].map(|n| base(n & 1 != 0, n & 2 != 0).unwrap()));

fn record(key: u64) -> Value {
    let text =
        format!(r#"{{"k":{key},"s":"{}","l":[{key},"x",{{"f":0.5}}]}}"#, "y".repeat(key as usize % 40));
    text.parse().unwrap()
}

fn base(is_layered: bool, has_journal: bool) -> Result<Base> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("s");
    let options = if is_layered { Options::new().layer(Clear) } else { Options::new() }.relaxed(true);
    let store = options.open(&path)?;
    let mut tx = store.write()?;
    let mut keyed = tx.collection("a")?;
    keyed.set_key("k")?;
    keyed.create_index("l")?;
    (1..7).try_for_each(|key| keyed.insert(&record(key)).map(drop))?;
    let mut deep = tx.collection("b")?;
    (0..514).try_for_each(|number| deep.insert(&number).map(drop))?;
    (2..513).try_for_each(|id| deep.delete(id).map(drop))?;
    tx.commit()?;
    edit(&store)?;
    store.close()?;
    let store = options.open(&path)?;
    let mut bytes = fs::read(&path)?;
    let mut targets = Vec::from_iter((0..50).chain(512..601).chain(5632..5721));
    maintain::walk(&store.read()?, |item| {
        let (start, end) = (item.offset as usize, (item.offset + item.length) as usize);
        let is_near_data = |at: &usize| bytes[start.max(at - 8)..=*at].iter().any(|byte| *byte != 0);
        if item.kind != ItemKind::Header && start >= 5721 {
            targets.extend((start..end).filter(is_near_data));
        }
        Ok(())
    })?;
    if has_journal {
        edit(&store).and_then(|()| edit(&store))?;
        bytes = fs::read(&path)?;
    }
    let (file_length, mut journal) =
        (bytes.len(), fs::read(folder.path().join("s-journal")).unwrap_or_default());
    let end = forge_journal(&mut journal);
    bytes.extend(&journal[..end]);
    targets.extend((file_length..bytes.len()).take(1500));
    Ok(Base { bytes, file_length, targets })
}

/// Grows, deletes and inserts in every collection.
fn edit(store: &Store) -> Result<()> {
    let (snapshot, mut tx) = (store.read()?, store.write()?);
    for old in snapshot.collections() {
        let ids = Vec::from_iter(old.iter().take(2).flatten().map(|record| record.id()));
        let mut collection = tx.collection(old.name())?;
        let key = 100 + store.stats()?.commits % 100 * 2;
        // Some are refused, and the transaction goes on.
        let _ = ids.first().map(|id| collection.replace(*id, &record(key)));
        let _ = ids.get(1).map(|id| collection.delete(*id));
        let _ = collection.insert(&record(key + 1));
    }
    tx.commit()
}

fn read_everything(store: &Store) -> Result<()> {
    let snapshot = store.read()?;
    maintain::walk(&snapshot, |item| {
        assert!(!item.form_name().is_empty() && !item.content().is_empty());
        Ok(())
    })?;
    let filter: Filter = r#"{"l":{"$gt":1}}"#.parse()?;
    let mut results = Vec::new();
    for collection in snapshot.collections() {
        for record in collection.iter().chain(collection.find(&filter).into_iter().flatten()) {
            results
                .push(record.and_then(|record| record.to_value().and(collection.get(record.id()))).map(drop));
        }
        results.extend(collection.key().map(|_| collection.get_by_key(3).map(drop)));
    }
    results.into_iter().collect()
}

/// The first byte picks a base. Each four after it are a target, a way to change it, and a value.
fn forged(input: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (base, changes) =
        input.split_first().map_or((&BASES[0], input), |(n, rest)| (&BASES[usize::from(n % 4)], rest));
    let (mut file, mut cut) = (base.bytes.clone(), usize::MAX);
    for &[low, high, way, value] in changes.as_chunks().0 {
        let at = base.targets[usize::from(u16::from_le_bytes([low, high])) % base.targets.len()];
        let word = at..file.len().min(at + 8);
        match way % 16 {
            0 => cut = at,
            1 => file[word].fill(value),
            2 => file.copy_within(
                at.saturating_sub(8 * usize::from(value))..word.end.saturating_sub(8 * usize::from(value)),
                at,
            ),
            3..8 => file[at] = file[at].wrapping_add(value % 8).wrapping_sub(4),
            _ => file[at] = value,
        }
    }
    let mut journal = file.split_off(base.file_length);
    file.truncate(cut);
    forge(&mut file);
    forge_journal(&mut journal);
    (file, journal)
}

/// Nothing may panic or hang. A store that `check` passes must work, and salvage must make one that it passes.
/// Returns whether this one passed.
pub fn exercise(input: &[u8]) -> bool {
    let (folder, (file, journal)) = (tempfile::tempdir().unwrap(), forged(input));
    let (path, saved) = (folder.path().join("s"), folder.path().join("saved"));
    fs::write(&path, file).unwrap();
    let has_journal = !journal.is_empty();
    if has_journal {
        fs::write(folder.path().join("s-journal"), journal).unwrap();
    }
    let options = Options::new().layer(Clear).relaxed(true).cache_bytes(1 << 16);
    let problems = |path: &Path| maintain::check(path, &options).map(|checked| checked.problems);
    let passes = || problems(&path).is_ok_and(|problems| problems.is_empty());
    let was_sound = passes();
    if maintain::salvage(&path, &saved, &options).is_ok() {
        assert_eq!(problems(&saved).unwrap(), [], "after salvage");
    }
    let read = options.clone().read_only(true).open(&path).and_then(|store| read_everything(&store));
    assert!(read.is_ok() || !was_sound, "{read:?}");
    // A check cannot see what a forged journal will write into tombstones, so it is made again once that is done.
    let store = options.open(&path);
    let is_sound = was_sound && (!has_journal || passes());
    let edited = store.and_then(|store| edit(&store).and(read_everything(&store)));
    if is_sound {
        assert_eq!(edited.and(problems(&path)).unwrap(), [], "after edits");
    }
    let compacted = maintain::compact(&path, &options);
    if is_sound {
        assert_eq!(compacted.and(problems(&path)).unwrap(), [], "after compaction");
    }
    was_sound
}
