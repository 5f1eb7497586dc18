//! Bytes that Apros wrote.

use std::fs;

use super::DATABOARD;
use crate::interchange::databoard::looks_like;
use crate::interchange::graph::{Memory, linked_id};
use crate::interchange::testing::{corpus, json};
use crate::value::Value;

fn exact(name: &str) -> Memory {
    let bytes = fs::read(corpus("databoard").join(name)).unwrap();
    assert!(looks_like(&bytes), "{name}");
    DATABOARD.exact(&bytes)
}

/// The value at a path from the first record, through any links.
fn at<'a>(memory: &'a Memory, path: &str) -> &'a Value {
    path.split('.').fold(&memory.records[&1], |value, step| match value.get(step) {
        Some(Value::Link(target)) => &memory.records[&linked_id(memory, target.as_str()).unwrap()],
        other => other.unwrap_or_else(|| panic!("no {step} in {value}")),
    })
}

#[test]
#[ignore = "needs the shared corpora"]
fn slices_have_their_values_and_come_back_exactly() {
    let slice = |name: &str| exact(&format!("slices/{name}.bin"));
    for (name, path, value) in [
        ("boolean", "value", "true"),
        ("integer", "value", "-1"),
        ("long", "value", "5"),
        ("float-unit", "value", "10.0"),
        ("double", "value", "20.0"),
        ("string-non-ascii", "value", r#""θ""#),
        ("array-double", "value", "[1.0,0.0,0.0,1.0,59.0,45.0]"),
        ("record", "", r#"{"red":0,"green":0,"blue":223}"#),
        ("optional", "upToDateICNames", r#"["Initial Condition"]"#),
        ("optional", "primaryICName", r#""Initial Condition""#),
        ("enum", "mode", r#""LATCH""#),
        ("union-shared-types", "parts.0.role", r#""CHILD""#),
        ("union-shared-types", "parts.0.resource", "12404"),
        ("union-shared-types", "parts.1.role", r#""PROPERTY""#),
        ("union-shared-types", "parts.1.string", r#""PI12_MIX_MASS_FLOW""#),
        ("datatype-of-datatype", "", r#"{"_class":"FloatType","metadata":{"unit":"m"}}"#),
        ("referable-value", "_class", r#""RecordType""#),
        ("referable-value", "value.components.0.name", r#""currentRevision""#),
        ("recursive-map", "currentRevision", "2403"),
    ] {
        assert_eq!(*at(&slice(name), path), json(value), "{name}");
    }
    for length in [160, 198] {
        assert_eq!(at(&slice(&format!("string-{length}")), "value").as_str().unwrap().len(), length);
    }
}

#[test]
#[ignore = "needs the shared corpora"]
fn a_whole_model_has_its_values_and_comes_back_exactly() {
    let model = exact("pipe.apros");
    assert_eq!(*at(&model, "format"), "aprosModel".into());
    assert_eq!(*at(&model, "version"), 101.into());
    assert_eq!(*at(&model, "content.resourceCount"), 35371.into());
    for (path, count) in [("metadata", 6), ("content.extensions", 3)] {
        assert_eq!(at(&model, path).as_object().unwrap().len(), count);
    }
    for (path, count) in
        [("content.identities", 935), ("content.statements", 401_348), ("content.values", 22_305)]
    {
        assert_eq!(at(&model, path).as_list().unwrap().len(), count);
    }
}
