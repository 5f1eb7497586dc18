//! Keys and indexes through the public API.

use inlaydb::{CollectionMut, ErrorKind, Key, Object, Options, Result, Store, Value};
use serde_json::json;

fn with_store(test: impl FnOnce(&Store)) {
    let folder = tempfile::tempdir().unwrap();
    test(&Options::new().relaxed(true).open(folder.path().join("test.inlay")).unwrap());
}

fn commit(store: &Store, change: impl FnOnce(&mut CollectionMut)) {
    let mut tx = store.write().unwrap();
    change(&mut tx.collection("users").unwrap());
    tx.commit().unwrap();
}

fn with_users(test: impl FnOnce(&mut CollectionMut)) {
    with_store(|store| commit(store, test));
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, message: &str) {
    let error = result.unwrap_err();
    assert_eq!((error.kind(), &*error.to_string()), (kind, message));
}

#[test]
fn a_key_is_text_or_an_integer_of_any_size() {
    with_users(|users| {
        users.set_key("login.name").unwrap();
        let huge = Value::parse_int(&"9".repeat(300)).unwrap();
        let keys = [
            7.into(),
            "7".into(),
            "".into(),
            (-7).into(),
            Value::parse_int(&u128::MAX.to_string()).unwrap(),
            huge,
        ];
        for key in &keys {
            users.insert(&Object::new().with("login", Object::new().with("name", key.clone()))).unwrap();
        }
        assert!(users.delete_by_key(-7).unwrap() && !users.delete_by_key(-7).unwrap());
        let users = users.read().unwrap();
        let found = [
            users.get_by_key(7u8),
            users.get_by_key("7"),
            users.get_by_key(String::new()),
            users.get_by_key(-7),
            users.get_by_key(u128::MAX),
            users.get_by_key(&keys[5]),
        ];
        assert_eq!(found.map(|record| record.unwrap().map_or(0, |record| record.id())), [1, 2, 3, 0, 5, 6]);
        assert_refused(
            users.get_by_key(Value::Null),
            ErrorKind::Mismatch,
            "a key is text or an integer, not null",
        );
    });
}

#[test]
fn a_record_needs_a_proper_key() {
    with_users(|users| {
        assert_refused(users.upsert(&json!({"id": 1})), ErrorKind::Invalid, "users has no key");
        assert_refused(users.get_by_key(1), ErrorKind::Invalid, "users has no key");
        users.set_key("id").unwrap();
        users.insert(&json!({"id": 1})).unwrap();
        let wrong = [
            (json!({}), "missing"),
            (json!({"id": null}), "null"),
            (json!({"id": 1.0}), "a float"),
            (json!({"id": [2]}), "a list"),
        ];
        for (record, found) in wrong {
            let message = format!("the key \"id\" must be text or an integer, but is {found}");
            assert_refused(users.upsert(&record), ErrorKind::Mismatch, &message);
        }
        assert_eq!(users.remove(1, "id").unwrap_err().kind(), ErrorKind::Mismatch);
    });
}

#[test]
fn a_refused_write_leaves_no_trace() {
    with_users(|users| {
        users.set_key("id").unwrap();
        users.create_unique_index("emails").unwrap();
        users.insert(&json!({"id": 1, "emails": ["a@x", "b@x", "a@x"]})).unwrap();
        assert_refused(
            users.insert(&json!({"id": 2, "emails": ["c@x", "b@x"], "new": true})),
            ErrorKind::Duplicate,
            r#"record 1 of users already has "b@x" as the unique field "emails""#,
        );
        assert_eq!(users.read().unwrap().types().len(), 1);
        assert_eq!(users.insert(&json!({"id": 2, "emails": ["c@x"]})).unwrap(), 2);
        assert_refused(
            users.set(2, "id", 1),
            ErrorKind::Duplicate,
            r#"record 1 of users already has 1 as the key "id""#,
        );
        assert_eq!(users.get_by_key(2).unwrap().unwrap().id(), 2);
    });
}

#[test]
fn a_unique_index_passes_over_missing_values_and_tells_long_ones_apart() {
    with_users(|users| {
        let long = |end: &str| json!({"v": "x".repeat(100_000) + end});
        for round in ["before", "after"] {
            for record in [json!({}), json!({"v": null}), json!({"v": []}), long(round)] {
                users.insert(&record).unwrap();
            }
            users.create_unique_index("v").unwrap();
        }
        let message =
            format!("record 8 of users already has \"{}... as the unique field \"v\"", "x".repeat(99));
        assert_refused(users.insert(&long("after")), ErrorKind::Duplicate, &message);
    });
}

#[test]
fn a_rule_that_the_records_break_is_refused_and_the_old_index_stays() {
    with_users(|users| {
        for record in [json!({"n": 4}), json!({"n": 5}), json!({"n": 4.0})] {
            users.insert(&record).unwrap();
        }
        let rules = |users: &mut CollectionMut| {
            Vec::from_iter(users.read().unwrap().indexes().map(|index| (index.is_unique(), index.is_key())))
        };
        assert!(users.create_index("n").unwrap() && !users.create_index("/n").unwrap());
        assert_refused(
            users.create_unique_index("n"),
            ErrorKind::Duplicate,
            r#"records 1 and 3 of users both have 4.0 as the unique field "n""#,
        );
        assert_refused(
            users.set_key("n"),
            ErrorKind::Mismatch,
            r#"users, record 3: the key "n" must be text or an integer, but is a float"#,
        );
        assert_eq!(rules(users), [(false, false)]);
        users.delete(3).unwrap();
        assert!(users.set_key("n").unwrap() && !users.create_unique_index("n").unwrap());
        assert_eq!(rules(users), [(true, true)]);
        assert_refused(users.set_key("m"), ErrorKind::Invalid, r#"users already has the key "n""#);
        assert_eq!(users.drop_index("n").unwrap_err().kind(), ErrorKind::Invalid);
        assert!(users.drop_key().unwrap() && !users.drop_index("n").unwrap());
        assert_eq!(rules(users), []);
    });
}

#[test]
fn a_snapshot_keeps_its_keys_while_they_change_and_multiply() {
    with_store(|store| {
        let add = |users: &mut CollectionMut, numbers: std::ops::Range<u64>| {
            users.set_key("name").unwrap();
            numbers.for_each(|number| _ = users.upsert(&json!({"name": format!("user {number}")})).unwrap());
        };
        commit(store, |users| add(users, 1..1500));
        let before = store.read().unwrap();
        commit(store, |users| {
            users.set(1, "name", "user 0").unwrap();
            add(users, 1000..4000);
        });
        let after = store.read().unwrap();
        for number in 0..4001 {
            let ids = [&before, &after].map(|snapshot| {
                let found = snapshot.collection("users").unwrap().get_by_key(format!("user {number}"));
                found.unwrap().map(|record| record.id())
            });
            let now = if number == 0 { Some(1) } else { (2..4000).contains(&number).then_some(number) };
            assert_eq!(ids, [(1..1500).contains(&number).then_some(number), now]);
        }
    });
}

#[test]
fn a_queue_with_a_key_and_an_index_keeps_the_file_flat() {
    with_store(|store| {
        let record = |number: u64| json!({"id": number, "tag": format!("{:016x}", fastrand::Rng::with_seed(number).u64(..))});
        let sizes = Vec::from_iter((0..30).map(|round| {
            commit(store, |users| {
                users.set_key("id").unwrap();
                users.create_index("tag").unwrap();
                for number in round * 500..(round + 1) * 500 {
                    users.insert(&record(number + 1500)).unwrap();
                    users.delete_by_key(number).unwrap();
                }
            });
            store.stats().unwrap().file_bytes
        }));
        assert!(sizes[29] <= sizes[9] * 6 / 5, "{sizes:?}");
    });
}

#[test]
fn a_key_can_be_a_trait_object_or_a_borrowed_generic() {
    fn take<K: Key + ?Sized>(users: &mut CollectionMut, key: &K) -> bool {
        users.get_by_key(key).unwrap().is_some() && users.delete_by_key(key).unwrap()
    }
    with_users(|users| {
        let uuid = uuid::Uuid::from_u128(7);
        users.set_key("id").unwrap();
        for id in [json!("ada"), json!(7), json!(uuid)] {
            users.insert(&json!({"id": id})).unwrap();
        }
        let keys: [Box<dyn Key + Send>; 4] = [Box::new("ada"), Box::new("7"), Box::new(7), Box::new(uuid)];
        assert_eq!(keys.map(|key| take(users, &*key)), [true, false, true, true]);
    });
}
