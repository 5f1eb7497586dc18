//! Reading a plain store takes no heap, and opening one takes the same at any size.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use inlaydb::{Store, Value, View};

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes straight to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

fn allocated_by(work: impl FnOnce()) -> usize {
    let before = ALLOCATED.get();
    work();
    ALLOCATED.get() - before
}

fn filled(path: &std::path::Path, count: u32) -> Store {
    let store = Store::open(path).unwrap();
    let mut tx = store.write().unwrap();
    for number in 0..count {
        let text = format!(
            r#"{{"name":"n{number}","size":{number},"at":{{"xy":[1.5,2.5],"by":{{"1":"one"}}}},"any":[null,"é"]}}"#
        );
        tx.collection("c").unwrap().insert(&text.parse::<Value>().unwrap()).unwrap();
    }
    tx.commit().unwrap();
    store
}

#[derive(serde::Deserialize)]
struct Borrowed<'a> {
    name: &'a str,
}

#[test]
fn reading_fields_allocates_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.inlay");
    let read = |store: Store| {
        let first = store.read().unwrap();
        let all = first.collection("c").unwrap();
        let (name, size) = (all.field::<&str>("name").unwrap(), all.field::<u64>("size").unwrap());
        allocated_by(|| {
            let snapshot = store.read().unwrap();
            let all = snapshot.collection("c").unwrap();
            assert_eq!(all.iter().map(|record| record.unwrap().get(&size).unwrap()).sum::<u64>(), 599 * 300);
            let record = all.get(556).unwrap().unwrap();
            assert_eq!(
                (record.get(&name).unwrap(), record.deserialize::<Borrowed>().unwrap().name),
                ("n555", "n555")
            );
            let at = |path| record.view().unwrap().get(path).unwrap().unwrap();
            assert!(matches!((at("at.by.1"), at("any.1")), (View::Text("one"), View::Text("é"))));
            let View::List(xy) = at("at.xy") else { panic!("not a list") };
            assert_eq!(xy.numbers::<f64>().unwrap().iter().sum::<f64>(), 4.0);
        })
    };
    assert_eq!(read(filled(&path, 600)), 0, "from the overlay");
    assert_eq!(read(Store::open(&path).unwrap()), 0, "from the map");
}

#[test]
fn opening_takes_the_same_memory_at_any_size() {
    let folder = tempfile::tempdir().unwrap();
    let [_, small, large] = [(1, "w"), (10, "a"), (5000, "b")].map(|(count, name)| {
        drop(filled(&folder.path().join(name), count));
        allocated_by(|| drop(Store::open(folder.path().join(name)).unwrap()))
    });
    assert!(small > 0 && small == large, "{small} and {large}");
}
