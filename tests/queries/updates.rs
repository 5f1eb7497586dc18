use inlaydb::{Filter, Link, Object, Result, Update, Value};

use crate::{json, rows, viewed};

fn applied(update: &Update, record: &Value) -> Result<Value> {
    viewed(record, |view| update.apply(view))
}

#[test]
fn operators() {
    let table = r#"
        {"b": 1, "a": 2} | {"$set": {"b": [3], "z": 4, "c.0.d": 5}} | {"b": [3], "a": 2, "c": {"0": {"d": 5}}, "z": 4}
        {"a": [1]} | {"$set": {"a.10.x": 1, "a.2.x": 2}, "$inc": {"a.9": 3}} | {"a": [1, null, {"x": 2}, null, null, null, null, null, null, 3, {"x": 1}]}
        {} | {"$set": {"/a.b/$c": {"$gt": 1}}} | {"a.b": {"$c": {"$gt": 1}}}
        {"a": [1, 2], "b": 1, "c": 1} | {"$unset": {"a.0": "", "a.5": 1, "a.x": 1, "b": 1, "c.d": 1}} | {"a": [null, 2], "c": 1}
        {"a": 1, "b": 1, "c": 0.5} | {"$inc": {"a": -3, "b": 1.0, "c": 1, "d.e": 2}} | {"a": -2, "b": 2.0, "c": 1.5, "d": {"e": 2}}
        {"a": 9223372036854775807} | {"$inc": {"a": 2}} | {"a": 9223372036854775809}
        {"a": [1]} | {"$push": {"a": [2], "b": {"x": 1}}} | {"a": [1, [2]], "b": [{"x": 1}]}
        {"a": [1]} | {"$push": {"a": {"$each": [2, 3]}, "b": {"$each": []}}} | {"a": [1, 2, 3], "b": []}
        {"a": [1, 1.0, [1], 2]} | {"$pull": {"a": 1, "b": 1}} | {"a": [[1], 2]}
        {"a": [1, [1], [[1]]]} | {"$pull": {"a": [1]}} | {"a": [1, [[1]]]}
        {"a": [1, 6, [7], "x"]} | {"$pull": {"a": {"$gt": 5}}} | {"a": [1, "x"]}
        {"a": [{"x": 1, "y": 2}, {"x": 2}, 1]} | {"$pull": {"a": {"x": {"$ne": 2}}}} | {"a": [{"x": 2}, 1]}
        {"a": [null, {}, 0]} | {"$pull": {"a": null}} | {"a": [{}, 0]}
        {"a": 1, "b": {"c": null}, "d": 3} | {"$rename": {"a": "x.y", "b.c": "d", "e": "f"}} | {"b": {}, "d": null, "x": {"y": 1}}
        {"a": 1} | {"$set": {}} | {"a": 1}
    "#;
    for [before, update, after] in rows(table) {
        let result = applied(&update.parse().unwrap(), &json(before)).unwrap();
        assert_eq!(result.to_string(), json(after).to_string(), "{update}");
    }
}

#[test]
fn what_makes_no_sense_or_does_not_fit_the_record_is_refused() {
    let record = json(
        r#"{"n": 1, "f": 1e308, "z": null, "l": [{"x": 1}], "big": 170141183460469231731687303715884105727}"#,
    );
    let table = r#"
        {} | an update is an object of operators
        {"n": 2} | an update is an object of operators
        {"$set": {}, "n": 2} | unknown operator "n"
        {"$increment": {"n": 2}} | unknown operator "$increment"
        {"$set": 1} | $set takes an object
        {"$inc": {"n": "1"}} | field "n": $inc takes a number, not text
        {"$push": {"l": {"$each": 1}}} | $each takes a list
        {"$push": {"l": {"$each": [], "$slice": 1}}} | unknown operator "$slice"
        {"$pull": {"l": {"$foo": 1}}} | unknown operator "$foo"
        {"$rename": {"n": 1}} | the new path as text
        {"$set": {"a..b": 1}} | empty step
        {"$set": {"": 1}} | cannot be empty
        {"$set": {"l.$.x": 1}} | positional steps
        {"$set": {"a": 1}, "$inc": {"/a": 1}} | the changes to "a" and "a" conflict
        {"$set": {"a.b": 1, "a-": 1}, "$unset": {"a": 1}} | the changes to "a" and "a.b" conflict
        {"$rename": {"n": "n"}} | conflict
        {"$rename": {"a": "b", "b": "c"}} | conflict
        {"$set": {"z.a": 1}} | field "z.a": cannot set "a" inside null
        {"$set": {"l.x": 1}} | cannot set "x" inside a list
        {"$set": {"l.9999999999": 1}} | over the limit
        {"$set": {"l.1000000": 1, "l.2000000": 1}} | over the limit
        {"$inc": {"z": 1}} | field "z": $inc needs a number, but it holds null
        {"$inc": {"big": 1}} | would pass the range
        {"$inc": {"f": 1e308}} | would pass the range
        {"$push": {"n": 1}} | $push needs a list
        {"$pull": {"z": 1}} | $pull needs a list
        {"$rename": {"l.0.x": "y"}} | out of a list
        {"$rename": {"n": "l.1"}} | into one
    "#;
    for [update, expected] in rows(table) {
        let error = Update::from_json(update).and_then(|update| applied(&update, &record)).unwrap_err();
        assert!(error.to_string().contains(expected), "{update}: {error}");
    }
}

#[test]
fn links_are_set_pushed_and_pulled() {
    let link = |id| Value::from(Link::record(id));
    let record = Object::new().with("l", vec![link(1), link(2)]).into();
    let update = r##"{"$set": {"a": [{"$ref": "#/3"}]}, "$push": {"b": {"$ref": "#/4"}}, "$pull": {"l": {"$ref": "#/1"}}}"##;
    let expected = Object::new().with("l", vec![link(2)]).with("a", vec![link(3)]).with("b", vec![link(4)]);
    assert_eq!(applied(&update.parse().unwrap(), &record).unwrap(), expected.into());
}

#[test]
fn the_builder_makes_the_same_updates() {
    let record = json(r#"{"a": 1, "b": 1, "c": [1, [1], {"x": 1}], "d": [1, 5, {"x": 1}], "e": 1}"#);
    let update = Update::new()
        .unset("a")
        .inc("b", 2)
        .pull("c", 1)
        .pull_where("d", Filter::gt("", 2).or(Filter::exists("x")))
        .rename("e", "f")
        .set("g", "x")
        .push("h", 1)
        .push_each("i", [1, 2]);
    let expected = r#"{"b": 3, "c": [[1], {"x": 1}], "d": [1], "f": 1, "g": "x", "h": [1], "i": [1, 2]}"#;
    assert_eq!(applied(&update, &record).unwrap(), json(expected));
    assert!(applied(&update.inc("b", 1), &record).unwrap_err().to_string().contains("conflict"));
}
