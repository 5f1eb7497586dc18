use inlaydb::{ErrorKind, Filter, Update};

use crate::json;
use crate::stored::{contents, store_of};

#[test]
fn matching_records_are_updated_once_and_deleted() {
    let (store, _folder) = store_of(r#"[{"n": 1}, {"n": 2147483647}, {"n": 0.5}, {"n": 0, "s": "x"}]"#);
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("c").unwrap();
    collection.insert(&json(r#"{"n": 7, "s": "y"}"#)).unwrap();
    let mut update =
        |filter, update| collection.update(&filter, &update).map(|done| (done.matched, done.modified));
    assert_eq!(update(Filter::gt("n", 0), Update::new().inc("n", 1)).unwrap(), (4, 4));
    assert_eq!(update(Filter::all(), Update::new().inc("n", 0)).unwrap(), (5, 0));
    assert_eq!(update(Filter::exists("s"), Update::new().set("s", "y")).unwrap(), (2, 1));
    assert_eq!(update(Filter::eq("n", 2), Update::new().set("n", 2.0)).unwrap(), (1, 1));
    assert!(collection.update_by_id(5, &Update::new().unset("s")).unwrap());
    assert_eq!(collection.update_by_id(6, &Update::new()).unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(collection.delete_where(&Filter::eq("s", "y")).unwrap(), 1);
    tx.commit().unwrap();
    assert_eq!(contents(&store), json(r#"[{"n": 2.0}, {"n": 2147483648}, {"n": 1.5}, {"n": 8}]"#));
}

#[test]
fn an_update_is_never_stored_in_part() {
    let records = r#"[{"m": 1, "n": 1}, {"m": 1, "n": "two"}]"#;
    let (store, _folder) = store_of(records);
    let update = Update::new().inc("m", 1).inc("n", 1);

    let mut tx = store.write().unwrap();
    let error = tx.collection("c").unwrap().update(&Filter::all(), &update).unwrap_err();
    assert_eq!(error.to_string(), "c, record 2: field \"n\": $inc needs a number, but it holds text");
    assert_eq!(tx.commit().unwrap_err().kind(), ErrorKind::Poisoned);

    let mut tx = store.write().unwrap();
    tx.collection("c").unwrap().update(&Filter::eq("n", "two"), &update).unwrap_err();
    tx.commit().expect("nothing had been changed");
    assert_eq!(contents(&store), json(records));
}
