use super::{STREAM, attribute, group, ids, layout, state, stream, string};
use crate::error::ErrorKind;
use crate::interchange::graph::link;
use crate::interchange::testing::{hex, shown};

/// In `records`, a link is written as its target.
#[track_caller]
fn check(blocks: &[String], records: &str) {
    let link = regex::Regex::new(r#"\{"\$ref":("[^"]*")\}"#).unwrap();
    assert_eq!(link.replace_all(&shown(&STREAM.exact(&stream(blocks))), "$1"), records);
}

/// The blocks of one record with one attribute.
fn single(types: &[&str], size: i32, value: &str) -> Vec<String> {
    vec![attribute("a", types, size), layout("L", &[1]), state(1, &[value])]
}

#[test]
fn each_type_reads_by_its_name_and_size() {
    let cases: [(&[&str], i32, &str, &str); 26] = [
        (&["string"], -1, "00000002 c3a9", r#""é""#),
        (&["String"], -2, "00000001 ff", "[255]"),
        (&["boolean"], 1, "00", "false"),
        (&["bool"], 4, "00000100", "true"),
        (&["U8"], 1, "ff", "255"),
        (&["mine", "int"], 4, "fffffffe", "-2"),
        (&["U32"], 4, "fffffffe", "4294967294"),
        (&["F32"], 4, "3dcccccd", "0.1"),
        (&["float"], 4, "ff800001", r#""NaN""#),
        (&["double"], 8, "8000000000000000", "-0.0"),
        (&["real"], 4, "3f800000", "1.0"),
        (&["real"], 8, "3ff0000000000000", "1.0"),
        (&["vector2f"], 8, "3f800000 40000000", "[1.0,2.0]"),
        (&["vector2"], 16, "3ff0000000000000 4000000000000000", "[1.0,2.0]"),
        (&["spatial_vector"], 12, "00000000 3f800000 40000000", "[0.0,1.0,2.0]"),
        (&["vector4"], 16, "00000000 00000000 00000000 3f800000", "[0.0,0.0,0.0,1.0]"),
        (&["void"], 0, "", "null"),
        (&["record"], -1, "00000000", "null"),
        (&["Record"], -1, "00000001", r##""#/1""##),
        (&["group"], -1, "00000000", "null"),
        (&["RecordArray"], -1, "00000002 00000001 00000000", r##"["#/1",null]"##),
        (&["matrix"], 3, "010203", "[1,2,3]"),
        (&["mesh"], -2, "00000002 0405", "[4,5]"),
        (&["integer"], 2, "0607", "[6,7]"),
        (&[], 0, "", "[]"),
        (&["inlaydb_value"], -2, "0000000f 09 00000001 00000001'k' 0a 00000001", r##"{"k":"#/1"}"##),
    ];
    for (types, size, value, expected) in cases {
        check(&single(types, size, value), &format!(r#"[{{"_class":"L","a":{expected}}}]"#));
    }
}

#[test]
fn references_point_forward_and_groups_follow_their_records() {
    let blocks = [
        attribute("next", &["record"], -1),
        attribute("kids", &["RecordGroup"], -1),
        layout("Node", &[1, 2]),
        state(1, &["00000002 00000007"]),
        group(7, &[1]),
        "02 00000009".into(),
        state(1, &[]),
        state(1, &["00000001 00000007"]),
        group(1, &[1, 2]),
    ];
    let nodes =
        r##"{"_class":"Node","next":"#/2","kids":"#/3"},{"_class":"Node","next":"#/1","kids":"#/3"}"##;
    check(&blocks, &format!(r##"[{nodes},{{"_class":"RecordGroup","records":["#/1"]}}]"##));
}

#[test]
fn an_end_restarts_records_and_a_reset_restarts_definitions() {
    let mut blocks = single(&["record"], -1, "00000001");
    blocks.extend(["00".into(), state(1, &["00000002"]), "01".into()]);
    blocks.extend([attribute("b", &["U8"], 1), layout("M", &[1]), state(1, &["07"]), group(1, &[2])]);
    let records = r##"[{"_class":"L","a":"#/1"},{"_class":"L","a":"#/3"},{"_class":"M","b":7},{"_class":"RecordGroup","records":["#/3"]}]"##;
    check(&blocks, records);
    assert_eq!(shown(&STREAM.exact(&hex("00 00 02 00000001 01"))), "[]");
}

#[test]
fn no_attribute_is_lost_to_its_name() {
    let blocks = [
        attribute("_class", &["U8"], 1),
        attribute("_wire", &["U8"], 1),
        layout("L", &[1, 2, 1]),
        state(1, &["010203"]),
    ];
    check(&blocks, r#"[{"_class":"L","__class":1,"__wire":2,"__class#3":3}]"#);
}

#[test]
fn bad_input_is_refused_at_its_offset() {
    use ErrorKind::{Limit, Malformed, Unsupported};
    let after = |block: &str| [single(&["U8"], 1, "01"), vec![block.into()]].concat();
    let cases = [
        (vec!["07".into()], Malformed, "7 is not the code"),
        (vec![layout("L", &[1])], Malformed, "attribute 1 is not defined"),
        (after(&format!("01 {}", state(1, &[]))), Malformed, "layout 1 is not defined"),
        (after(&group(2, &[2])), Malformed, "lists record 2, which has not been read"),
        (after(&group(2, &[]).repeat(2)), Malformed, "group id 2 is already taken"),
        (single(&["record"], -1, "00000002"), Malformed, "record 2 is not defined"),
        (single(&["group"], -1, "00000001"), Malformed, "group 1 is not defined"),
        (single(&["plugin"], -1, "00"), Unsupported, "\"a\" has the unknown type \"plugin\""),
        (single(&["blob"], i32::MAX, "00"), Malformed, "ends early"),
        (single(&["array"], -1, "ffffffff"), Malformed, "cannot fit"),
        (single(&["inlaydb_value"], -2, "00000002 00 00"), Malformed, "should end at"),
        (
            single(&["inlaydb_value"], -2, &format!("00001389 {} 00", "08 00000001".repeat(1000))),
            Limit,
            "nesting",
        ),
        (vec!["03 ffffffff".into()], Malformed, "cannot fit"),
        (vec![format!("04 {} ffffffff", string("L"))], Malformed, "cannot fit"),
        (after("06 00000001 ffffffff"), Malformed, "cannot fit"),
        (vec![format!("04 {} {} 06 00000001 ffffffff", string("Empty"), ids(&[]))], Limit, "expands"),
    ];
    for (blocks, kind, cause) in cases {
        STREAM.assert_refused(&stream(&blocks), kind, cause);
    }
    STREAM.assert_refused(&[], Malformed, "the end block is missing");
    STREAM.assert_refused(&hex(&format!("00 {}", group(1, &[]))), Malformed, "the end block is missing");
}

#[test]
fn a_long_chain_needs_no_stack() {
    let chain = || {
        let records: Vec<String> = (0..100_000).map(|id| format!("{:08x}", (id + 1) % 100_000 + 1)).collect();
        let records = state(1, &records.iter().map(String::as_str).collect::<Vec<_>>());
        let memory = STREAM.exact(&stream(&[attribute("next", &["record"], -1), layout("L", &[1]), records]));
        assert_eq!(memory.records[&100_000].as_object().unwrap().get("next"), Some(&link(1)));
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(chain).unwrap().join().unwrap();
}
