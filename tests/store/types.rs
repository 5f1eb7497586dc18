//! Inferred types hold any record exactly, and stay few.

use inlaydb::{Object, Store, Value};

use crate::support::{contents, fill, json, length, place, town};

/// Inserts records one by one, checks that they read back in every detail, and counts the types.
fn type_count(records: Vec<Value>) -> usize {
    let (_folder, path) = place();
    fill(&Store::open(&path).unwrap(), records.clone());
    let store = Store::open(&path).unwrap();
    let read: Vec<Value> = contents(&store).into_iter().map(|(_, record)| record).collect();
    assert_eq!(format!("{read:?}"), format!("{records:?}"));
    let text: usize = records.iter().map(|record| record.to_string().len()).sum();
    assert!(length(&path) as usize <= text * 3 / 2 + 65_536, "{} bytes for {text} of JSON", length(&path));
    store.read().unwrap().collection("c").unwrap().types().len()
}

#[test]
fn null_missing_empty_and_kinds_of_number_stay_distinct() {
    let values = [
        "null",
        "\"\"",
        "[]",
        "{}",
        "[[]]",
        "4",
        "4.0",
        "-0.0",
        "1e300",
        "18446744073709551616",
        r#"{"$ref":"x"}"#,
    ];
    let records = values.iter().flat_map(|value| [json(&format!(r#"{{"a":{value}}}"#)), json(value)]);
    assert!(type_count(records.collect()) <= 2 * values.len());
}

#[test]
fn a_field_may_change_kind_or_first_appear_in_the_last_record() {
    let last = json(r#"{"name":7,"population":"many","founded":1048,"tags":[1.5]}"#);
    assert_eq!(type_count((0..600).map(town).chain([last]).collect()), 2);
}

#[test]
fn keys_that_are_data_do_not_multiply_types() {
    let scores = |number: u32| {
        Object::from_iter((0..3).map(|other| (format!("player{}", number * 3 + other), number)))
    };
    assert!(
        type_count((0..2000).map(|number| Object::new().with("scores", scores(number)).into()).collect())
            <= 12
    );
    assert!(type_count((0..2000).map(|number| scores(number).into()).collect()) <= 12);
}

#[test]
fn members_keep_their_order_whatever_it_is() {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut names = ["alpha", "beta", "gamma", "delta", "epsilon", "zeta"];
    let shuffled = (0..500).map(|_| {
        rng.shuffle(&mut names);
        Object::from_iter(names.map(|name| (name, name))).into()
    });
    assert!(type_count(shuffled.collect()) <= 17);
}
