//! A file written with one version of a struct is read and edited with the next.

use inlaydb::{Filter, Store, Update};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, PartialEq, Debug)]
struct First {
    name: String,
    stock: u8,
    price: u32,
    shelf: u16,
    retired: bool,
}

#[derive(Serialize, Deserialize, PartialEq, Debug)]
struct Second {
    #[serde(alias = "name")]
    title: String,
    stock: i64,
    price: f64,
    shelf: Option<u16>,
    note: Option<String>,
    #[serde(default)]
    tags: Vec<String>,
}

fn second(stock: i64) -> Second {
    Second { title: "nail".into(), stock, price: 3.0, shelf: Some(9), note: None, tags: Vec::new() }
}

#[test]
fn fields_are_added_removed_renamed_and_widened_with_nothing_rewritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.inlay");
    let store = Store::open(&path).unwrap();
    let mut tx = store.write().unwrap();
    for stock in 1..=4 {
        let first = First { name: "nail".into(), stock, price: 3, shelf: 9, retired: false };
        tx.collection("items").unwrap().insert(&first).unwrap();
    }
    tx.commit().unwrap();
    store.close().unwrap();

    let store = Store::open(&path).unwrap();
    let handle = store.read().unwrap().collection("items").unwrap().field::<i64>("stock").unwrap();
    let edited =
        Second { price: 2.5, shelf: None, note: Some("bent".into()), tags: vec!["a".into()], ..second(-1) };
    let mut tx = store.write().unwrap();
    let mut items = tx.collection("items").unwrap();
    assert_eq!(items.get(1).unwrap().unwrap().deserialize::<Second>().unwrap(), second(1));
    items.replace(1, &edited).unwrap();
    items.set(2, "stock", i64::MAX).unwrap();
    items.update(&Filter::eq("stock", 3), &Update::new().inc("stock", 1000)).unwrap();
    items.insert(&second(5)).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();

    let snapshot = Store::open(&path).unwrap().read().unwrap();
    let items = snapshot.collection("items").unwrap();
    let read: Vec<Second> = items.iter().map(|item| item.unwrap().deserialize().unwrap()).collect();
    assert_eq!(read, [edited, second(i64::MAX), second(1003), second(4), second(5)]);
    let stocks: Vec<i64> = items.iter().map(|item| item.unwrap().get(&handle).unwrap()).collect();
    assert_eq!(stocks, [-1, i64::MAX, 1003, 4, 5]);

    // What was not touched still has the removed field, and what was widened is refused by the old struct.
    assert!(!items.get(4).unwrap().unwrap().deserialize::<First>().unwrap().retired);
    let error = items.get(3).unwrap().unwrap().deserialize::<First>().unwrap_err();
    assert_eq!(error.to_string(), "field \"stock\": invalid value: integer `1003`, expected u8");
}
