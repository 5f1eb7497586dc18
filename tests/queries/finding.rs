use inlaydb::{Filter, Query};

use crate::stored::{ids, store_of};
use crate::{json, rows};

fn check(records: &str, table: &str) {
    let (store, _folder) = store_of(records);
    let snapshot = store.read().unwrap();
    let collection = snapshot.collection("c").unwrap();
    for [text, expected] in rows(table) {
        let (query, expected): (Query, Vec<u64>) =
            (text.parse().unwrap(), serde_json::from_str(expected).unwrap());
        assert_eq!(ids(&collection, &query), expected, "{text}");
        assert_eq!(collection.count(&query).unwrap(), expected.len() as u64, "{text}");
        assert_eq!(collection.find_one(&query).unwrap().map(|record| record.id()), expected.first().copied());
    }
}

#[test]
fn filters_and_pages_over_records_of_many_types() {
    check(
        r#"[{"a": 1}, {"a": 2.5}, {"a": null}, {"b": 1}, {"a": [3, "x"]}, [{"a": 4}], 5, {"a": "x"}]"#,
        r#"
        {"filter": {"a": {"$gte": 1}}} | [1, 2, 5, 6]
        {"filter": {"a": null}} | [3, 4, 7]
        {"filter": {"a": {"$exists": false}}} | [4, 7]
        {"filter": {"": 5}} | [7]
        {"filter": {"a": {"$gte": 1}}, "skip": 1, "limit": 2} | [2, 5]
        {"skip": 6, "limit": 5} | [7, 8]
        {"skip": 9} | []
        {"skip": 7, "limit": 0} | [8]
        "#,
    );
}

#[test]
fn types_sort_in_order_and_a_list_by_its_least_or_greatest_element() {
    check(
        r#"[{"a": true}, {"a": [[0]]}, {"a": {"x": 1}}, {"a": "s"}, {"a": 2.5}, {"a": [1, "t"]}, {}, {"a": null}, {"a": []}]"#,
        r#"
        {"sort": {"a": 1}} | [9, 7, 8, 6, 5, 4, 3, 2, 1]
        {"sort": {"a": -1}} | [1, 2, 3, 6, 4, 5, 7, 8, 9]
        {"sort": {"a": -1}, "skip": 5, "limit": 2} | [5, 7]
        "#,
    );
    check(
        r#"[{"a": [{"x": 2}, {"x": 5}], "b": "z"}, {"a": {"x": 2}, "b": "zz"}, {"a": [{"x": 3}, {}]}, {"a": [1]}]"#,
        r#"
        {"sort": {"a.x": 1, "b": -1}} | [3, 4, 2, 1]
        {"sort": {"a.x": -1}} | [1, 3, 2, 4]
        {"sort": {"b": 1, "a.0.x": -1}, "limit": 3} | [3, 4, 1]
        "#,
    );
}

#[test]
fn a_list_that_is_picked_by_position_sorts_as_a_list() {
    check(r#"[{"a": [[]]}, {"a": [[0]]}, {"a": [5]}]"#, r#"{"sort": {"a.0": 1}} | [3, 1, 2]"#);
}

#[test]
fn results_are_projected_and_bad_queries_are_refused_before_any_is_read() {
    let (store, _folder) = store_of(r#"[{"a": 1, "b": 2}, {"a": 3, "b": 4}]"#);
    let snapshot = store.read().unwrap();
    let collection = snapshot.collection("c").unwrap();
    let query = Query::default().sort_descending("a").select(["b"]);
    let found: Vec<_> = collection.find(&query).unwrap().projected().map(Result::unwrap).collect();
    assert_eq!(found, [(2, json(r#"{"b": 4}"#)), (1, json(r#"{"b": 2}"#))]);
    assert!(ids(&collection, query.clone().limit(0)).is_empty());
    assert!(collection.find(query.exclude(["a"])).is_err());
    assert!(collection.count(Filter::regex("a", "(")).is_err());
}
