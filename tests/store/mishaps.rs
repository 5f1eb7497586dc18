//! What users and other programs do to a store's files.

use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use inlaydb::layer::Layer;
use inlaydb::{ErrorKind, Options, Store, maintain};

use crate::support::{contents, fill, place, town};

fn names(folder: &Path) -> Vec<String> {
    let mut names =
        Vec::from_iter(folder.read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

fn try_insert(store: &Store) -> inlaydb::Result<()> {
    let mut tx = store.write()?;
    tx.collection("c")?.insert(&town(0))?;
    tx.commit()
}

#[test]
fn a_file_that_only_has_the_journals_name_is_left_alone() {
    let (folder, path) = place();
    let namesake = folder.path().join("test.inlay-journal");
    let live = Store::open(folder.path().join("live")).unwrap();
    fill(&live, [town(1)]);
    fill(&Store::open(folder.path().join("closed")).unwrap(), [town(1)]);
    let closed = fs::read(folder.path().join("closed")).unwrap();
    let diary = b"Monday: walked to the lighthouse and back.\n".to_vec();
    for (source, content) in
        [None, Some("closed"), Some("live")].into_iter().flat_map(|it| [(it, &closed), (it, &diary)])
    {
        source.inspect(|name| _ = fs::copy(folder.path().join(name), &path).unwrap());
        fs::write(&namesake, content).unwrap();
        let error = Store::open(&path).unwrap_err();
        assert!(error.to_string().contains("test.inlay-journal has the name"), "{source:?}: {error}");
        assert_eq!((&fs::read(&namesake).unwrap(), path.exists()), (content, source.is_some()));
        assert_eq!(Options::new().read_only(true).open(&path).is_ok(), source.is_some());
    }
    fs::remove_file(&namesake).and_then(|()| fs::create_dir(&namesake)).unwrap();
    assert!(Store::open(&path).unwrap_err().to_string().contains("test.inlay-journal"));
}

#[test]
fn a_file_that_takes_the_journals_name_later_is_left_alone() {
    let (folder, path) = place();
    let (store, namesake) = (Store::open(&path).unwrap(), folder.path().join("test.inlay-journal"));
    fs::write(&namesake, "mine").unwrap();
    assert!(try_insert(&store).unwrap_err().to_string().contains("test.inlay-journal"));
    drop(store);
    assert_eq!(fs::read(&namesake).unwrap(), b"mine");
}

#[test]
#[cfg(unix)] // Windows lets no one do it.
fn removing_or_replacing_an_open_store_is_an_error() {
    let mishaps: [fn(&Path); 4] = [
        |path| fs::remove_file(path).unwrap(),
        |path| fs::remove_dir_all(path.parent().unwrap()).unwrap(),
        |path| fs::remove_file(path.with_extension("inlay-journal")).unwrap(),
        |path| {
            drop(Store::open(path.with_file_name("other")).unwrap());
            fs::rename(path.with_file_name("other"), path).unwrap();
        },
    ];
    for (number, mishap) in mishaps.into_iter().enumerate() {
        let (_folder, path) = place();
        let store = Store::open(&path).unwrap();
        fill(&store, [town(1)]);
        mishap(&path);
        for error in [store.sync().unwrap_err(), try_insert(&store).unwrap_err()] {
            assert!(error.to_string().contains("was moved or removed while it was open"), "{error}");
        }
        // With only the journal gone, closing still saves everything.
        assert_eq!(store.close().is_ok(), number == 2);
        assert!(number != 2 || contents(&Store::open(&path).unwrap()).len() == 1);
    }
}

#[test]
#[cfg(unix)]
fn a_handle_whose_store_was_replaced_leaves_the_new_journal_alone() {
    let (folder, path) = place();
    let shared = Options::new().shared(true);
    fill(&shared.open(&path).unwrap(), [town(1)]);
    let stale = shared.open(&path).unwrap();
    // It gives up its turn to this one.
    drop(shared.open(&path).unwrap().write().unwrap());
    fs::remove_file(&path).unwrap();
    let new = Store::open(&path).unwrap();
    fill(&new, [town(2)]);
    assert!(try_insert(&stale).unwrap_err().to_string().contains("moved or removed"));
    drop(stale);
    assert_eq!(names(folder.path()), ["test.inlay", "test.inlay-journal"]);
    assert_eq!(contents(&Options::new().read_only(true).open(&path).unwrap()), [(1, town(2))]);
}

#[test]
fn a_store_that_was_opened_without_its_journal_is_whole_once_that_is_back() {
    let (folder, path) = place();
    let store = Store::open(&path).unwrap();
    fill(&store, (0..10_000).map(town));
    let [copy, written] = ["copy", "written"].map(|name| folder.path().join(name));
    for copy in [&copy, &written] {
        fs::copy(&path, copy).unwrap();
        let orphan = Store::open(copy).unwrap();
        assert!(orphan.is_journal_missing());
        drop(orphan.write().unwrap());
    }
    fs::copy(folder.path().join("test.inlay-journal"), folder.path().join("copy-journal")).unwrap();
    assert_eq!(contents(&Store::open(&copy).unwrap()).len(), 10_000);
    fill(&Store::open(&written).unwrap(), [town(1)]);
    assert!(written.metadata().unwrap().len() < 20_000);
}

#[test]
#[cfg(unix)]
fn a_reader_whose_folder_is_renamed_never_goes_back() {
    let outer = tempfile::tempdir().unwrap();
    let (before, after) = (outer.path().join("before"), outer.path().join("after"));
    fs::create_dir(&before).unwrap();
    let store = Store::open(before.join("s")).unwrap();
    fill(&store, (0..5).map(town));
    let reader = Options::new().read_only(true).open(before.join("s")).unwrap();
    fs::rename(&before, &after).unwrap();
    assert!(reader.read().unwrap_err().to_string().contains("moved or removed"));
    fs::rename(&after, &before).unwrap();
    assert_eq!(contents(&reader).len(), 5);
    fs::remove_file(before.join("s-journal")).unwrap();
    assert!(reader.read().unwrap_err().to_string().contains("has lost commits"));
}

#[test]
fn a_file_of_no_bytes_becomes_a_store_unless_a_journal_lies_beside_it() {
    let (folder, path) = place();
    fs::write(&path, []).unwrap();
    std::thread::scope(|scope| {
        (0..4).for_each(|_| {
            _ = scope.spawn(|| fill(&Options::new().shared(true).open(&path).unwrap(), [town(1)]))
        });
    });
    assert_eq!(contents(&Store::open(&path).unwrap()).len(), 4);

    let live = Store::open(&path).unwrap();
    fill(&live, [town(2)]);
    fs::copy(folder.path().join("test.inlay-journal"), folder.path().join("cut-journal")).unwrap();
    fs::write(folder.path().join("cut"), []).unwrap();
    assert_eq!(Store::open(folder.path().join("cut")).unwrap_err().kind(), ErrorKind::NotAStore);
}

#[test]
fn the_longest_names_work() {
    for name in ["n".repeat(247), "n".repeat(248), "é".repeat(127) + "n"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(&name);
        let store = Store::open(&path).unwrap();
        let mut watcher = store.watch().unwrap();
        fill(&store, [town(1)]);
        assert!(Store::journal_path(&path).unwrap().is_file());
        assert!(matches!(watcher.recv().unwrap(), inlaydb::Event::Changed(_)));
        assert_eq!(contents(&Options::new().read_only(true).open(&path).unwrap()).len(), 1);
        drop((store, watcher));
        assert_eq!(maintain::compact(&path, &Options::new()).unwrap().records, 1);
        assert_eq!(names(folder.path()), [name]);
    }
}

/// Counts the bytes that it decodes.
#[derive(Clone, Default)]
struct Counting(Arc<AtomicUsize>);

impl Layer for Counting {
    fn method(&self) -> &str {
        "COUNTING"
    }

    fn encode(&self, plain: &[u8], _: &[u8], out: &mut Vec<u8>) -> inlaydb::Result<()> {
        out.extend_from_slice(plain);
        Ok(())
    }

    fn decode(&self, payload: &[u8], context: &[u8], _: usize, out: &mut Vec<u8>) -> inlaydb::Result<()> {
        self.0.fetch_add(payload.len(), Ordering::Relaxed);
        self.encode(payload, context, out)
    }
}

#[test]
fn a_large_record_under_a_layer_is_decoded_once() {
    let ((_folder, path), layer) = (place(), Counting::default());
    let store = Options::new().layer(layer.clone()).open(&path).unwrap();
    fill(&store, ["x".repeat(9 << 20).into()]);
    (0..3).for_each(|_| assert!(store.read().unwrap().collection("c").unwrap().get(1).unwrap().is_some()));
    assert_eq!(layer.0.load(Ordering::Relaxed) >> 20, 9);
}

#[test]
fn a_store_in_memory_has_no_file_and_can_be_saved() {
    let ((_folder, path), store) = (place(), Store::in_memory().unwrap());
    (0..3).for_each(|round| fill(&store, (0..3000).map(|number| town(round + number))));
    crate::support::change(&store, |towns| (1..=6000).try_for_each(|id| towns.delete(id).map(drop)));
    assert!(store.shrink().unwrap() > 0 && store.sync().is_ok());
    assert_eq!(Store::in_memory().unwrap().read().unwrap().collections().count(), 0);
    maintain::backup(&store, &path).unwrap();
    assert_eq!(contents(&Store::open(&path).unwrap()), contents(&store));
    assert!(!names(Path::new(".")).iter().any(|name| name.contains(":memory:")));
    store.close().unwrap();
}
