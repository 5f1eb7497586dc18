//! What a user may do to imported records.

use super::{DATABOARD, NODE, bytes};
use crate::interchange::graph::{Memory, Sink, link};
use crate::interchange::testing::{edited, json};
use crate::value::Value;

fn imported(file: &str) -> Memory {
    DATABOARD.exact(&bytes(file))
}

fn two_nodes() -> Memory {
    imported(&format!("08 #0 {NODE} #2 #0 01'a' #1 00 #0 01'b' #2 00"))
}

#[track_caller]
fn check(memory: &Memory, file: &str) {
    assert_eq!(DATABOARD.export(memory).unwrap(), bytes(file));
}

#[test]
fn text_numbers_and_links_can_be_set() {
    let memory = edited(&edited(&edited(&two_nodes(), 1, "label", "new"), 2, "n", 900), 1, "next", link(2));
    check(&memory, &format!("08 #0 {NODE} #2 #0 03'new' #1 01 #0 01'b' #900 00 #2"));
}

#[test]
fn a_link_may_be_typed_as_text_or_as_json() {
    for typed in [json(r##""#/1""##), json(r##"{"$ref":"#/1"}"##)] {
        check(
            &edited(&two_nodes(), 2, "next", typed),
            &format!("08 #0 {NODE} #2 #0 01'a' #1 00 #0 01'b' #2 01 #1"),
        );
    }
}

#[test]
fn records_can_be_added_and_deleted() {
    let mut memory = two_nodes();
    memory.records.remove(&1);
    memory.push(&json(r#"{"n":3,"label":"c"}"#)).unwrap();
    check(&memory, &format!("08 #0 {NODE} #2 #0 01'b' #2 00 #0 01'c' #3 00"));
    let holder = "07 #0 #0 #1 01'a' 08 #0 07 #0 #0 #1 01'x' 01 #0";
    let mut memory = imported(&format!("{holder} #2 08 09"));
    memory.records.remove(&2);
    check(&memory, &format!("{holder} #1 09"));
}

#[test]
fn a_variant_keeps_its_type_while_the_value_is_of_that_kind() {
    let memory = imported("0c #0 04 #1 04'unit' 01'm' 41200000");
    check(&edited(&memory, 1, "value", 2), "0c #0 04 #1 04'unit' 01'm' 40000000");
    check(&edited(&memory, 1, "value", "far"), "0c #0 06 #0 03'far'");
    check(&edited(&memory, 1, "value", json("[null]")), "0c #0 08 #0 0c #0 #1 0a #0 0c #0 00");
}

/// Gives a map the keys in reverse, and checks that they come out in the order listed.
#[track_caller]
fn assert_order(key_type: &str, keys: &str) {
    let entry = |key: &Value| json(&format!(r#"{{"key":{key},"value":true}}"#));
    let entries: Vec<Value> = json(keys).as_list().unwrap().iter().map(entry).collect();
    let reversed: Value = entries.iter().rev().cloned().collect();
    let empty = imported(&format!("07 #0 #0 #1 01'm' 09 #0 {key_type} 00 #0 #0"));
    let back = DATABOARD.out_and_in(&edited(&empty, 1, "m", reversed));
    let found: Value = match back.records[&1].get("m").unwrap() {
        Value::Object(map) => map.iter().map(|(key, _)| key).collect(),
        list => list.as_list().unwrap().iter().map(|entry| entry.get("key").cloned()).collect(),
    };
    assert_eq!(found.to_string(), json(keys).to_string());
}

#[test]
fn keys_are_written_in_order() {
    assert_order("00 #0", "[false,true]");
    assert_order("01 #0", "[-128,-1,0,127]");
    assert_order("03 #0", "[-5000000000,-1,3]");
    assert_order("04 #0", "[-2.0,-1.0,-0.0,0.0,0.5]");
    assert_order("05 #0", "[-2.0,-1.0,-0.0,0.0,0.5]");
    assert_order("06 #0", r#"["","\u0000","Z","a","a0","a00","a1","😀","\uffff"]"#);
    assert_order("0a #0 02 #0", "[null,-1,1]");
    assert_order("07 #0 #0 #2 01'b' 02 #0 01'a' 02 #0", r#"[{"b":1,"a":9},{"b":2,"a":0},{"b":2,"a":1}]"#);
    assert_order("08 #0 02 #0", "[[],[9],[-1,5],[0,0]]");
    assert_order("09 #0 06 #0 02 #0", r#"[{"z":0},{"b":0,"c":0},{"a":0,"d":0},{"a":0,"d":1}]"#);
    assert_order(
        "0b #0 #0 #2 01'Z' 02 #0 01'A' 07 #0 #0 #0",
        r#"[{"_class":"Z","value":1},{"_class":"Z","value":2},"A"]"#,
    );
    assert_order("0c #0", r#"[true,1,2,0.5,"a"]"#);
}

#[test]
fn a_map_that_came_unsorted_stays_so() {
    let memory = imported("09 #0 06 #0 01 #0 #2 01'b' 01 01'a' 02");
    check(&edited(&memory, 1, "a", 3), "09 #0 06 #0 01 #0 #2 01'b' 01 01'a' 03");
}

#[test]
fn what_the_type_cannot_hold_names_the_record_and_field() {
    for (path, value, message) in [
        ("n", json("3000000000"), "3000000000 is out of range for Integer"),
        ("n", Value::Null, "Integer cannot hold null"),
        ("label", json("1"), "String cannot hold an integer"),
        ("next", link(9), "it links to record 9, which does not exist"),
        ("colour", json("1"), "the Record type has no such field"),
    ] {
        let refusal = DATABOARD.refusal(&edited(&two_nodes(), 2, path, value));
        assert_eq!(refusal, format!("record 2: field \"{path}\": {message}"));
    }
    for (file, value, message) in [
        ("08 #1 06'length' 01'1' 00 #0 01", "[]", "the Array's length must be 1, not 0"),
        ("0b #0 #0 #1 02'ON' 07 #0 #0 #0 00", r#""UP""#, r#""UP" is not one of the Union's cases: ON"#),
        ("04 #0 #0", "1e60", "1e60 is out of range for a 32-bit float"),
        ("09 #0 01 #0 0c #0 #0", r#"[{"key":1},{"key":1}]"#, "entry 1 of the map repeats an earlier key"),
    ] {
        let refusal = DATABOARD.refusal(&edited(&imported(file), 1, "value", json(value)));
        assert_eq!(refusal, format!("record 1: field \"value\": {message}"));
    }
}

#[test]
fn a_cycle_needs_a_referable_record() {
    let memory = edited(&imported("07 #0 #0 #1 01'a' 0a #0 07 #1 00"), 1, "a", link(1));
    assert!(
        DATABOARD.refusal(&memory).starts_with(r#"record 1: field "a": the link to record 1 closes a cycle"#)
    );
}
