use super::{EMF, file, imported, linked};
use crate::error::ErrorKind;
use crate::interchange::graph::{Memory, link};
use crate::interchange::testing::{collection, edited, json};
use crate::value::{Object, Value};

/// In the order of first mention: 1 Top, 2 A, 3 B, 4 Bob, 5 Ann, 6 a sample, 7 Low.
fn shop() -> Memory {
    let records = [
        r##"{"_class":"Shelf","name":"Top","books":["#/2","#/3"],"readers":["#/5","#/4"],"shelves":["#/7"]}"##,
        r##"{"_class":"Book","name":"A","pages":9,"sequel":"#/3","borrower":"#/5","fan":"#/5","sample":"#/6"}"##,
        r##"{"_class":"Book","name":"B","fan":"#/4"}"##,
        r##"{"_class":"Reader","name":"Bob"}"##,
        r##"{"_class":"Reader","name":"Ann"}"##,
        r##"{"_class":"Sample","price":"1.50"}"##,
        r##"{"_class":"Shelf","name":"Low"}"##,
    ];
    imported(None, records.map(json))
}

fn set(memory: &Memory, id: u64, path: &str, value: &str) -> Memory {
    edited(memory, id, path, linked(json(value)))
}

/// Exports and imports, and shows fields such as `A.sequel`, with the names of what they link to.
#[track_caller]
fn after(memory: &Memory, fields: &str) -> String {
    fn named(memory: &Memory, value: &Value) -> Value {
        match value {
            Value::Link(target) => {
                let record = memory.records[&target.id().unwrap()].as_object().unwrap();
                record.get("name").or(record.get("_proxy")).unwrap().clone()
            }
            Value::List(items) => items.iter().map(|item| named(memory, item)).collect(),
            other => other.clone(),
        }
    }
    let back = EMF.out_and_in(memory);
    let field = |field: &str| {
        let (name, field) = field.split_once('.').unwrap();
        let mut objects = back.records.values().filter_map(Value::as_object);
        let object = objects.find(|it| it.get("name") == Some(&name.into())).unwrap();
        object.get(field).map_or("-".into(), |value| named(&back, value).to_string().replace('"', ""))
    };
    fields.split(' ').map(field).collect::<Vec<_>>().join(" ")
}

#[test]
fn fields_can_be_set_added_and_removed() {
    let mut memory =
        set(&set(&set(&shop(), 2, "name", r#""Å€""#), 3, "pages", "0"), 3, "sequel", r##""#/2""##);
    memory.records.get_mut(&2).unwrap().remove("pages");
    assert_eq!(after(&memory, "B.sequel B.pages Å€.pages"), "Å€ 0 -");
    let typed = edited(&shop(), 3, "sequel", json(r##"{"$ref":"#/memory/3"}"##));
    assert_eq!(after(&typed, "B.sequel"), "B");
}

#[test]
fn values_are_taken_as_people_type_them() {
    let cases = [
        ("date", r#""2020-05-06T07:08:09.5+02:00""#, r#""2020-05-06T07:08:09.500+0200""#),
        ("date", r#""2020-05-06""#, r#""2020-05-06T00:00:00.000+0000""#),
        ("cover", r#""HARD""#, r#""hard back""#),
        ("cover", "3", r#""SOFT""#),
        ("data", r#""0aff""#, "[10,255]"),
        ("data", "[1,2]", "[1,2]"),
        ("double", "3", "3.0"),
        ("ratio", r#""Infinity""#, r#""Infinity""#),
        ("price", "2.25", "2.25"),
    ];
    for (field, typed, read) in cases {
        let back = EMF.out_and_in(&set(&shop(), 6, field, typed));
        assert_eq!(back.records[&6].as_object().unwrap().get(field).unwrap().to_string(), read);
    }
}

#[test]
fn a_spelling_lasts_until_its_value_changes() {
    let has =
        |memory: &Memory, text: &[u8]| EMF.export(memory).unwrap().windows(text.len()).any(|it| it == text);
    assert!(has(&set(&shop(), 6, "boxed", "1"), b"\x051.50"));
    assert!(has(&set(&shop(), 6, "price", "1.75"), b"\x051.75"));
}

#[test]
fn editing_either_end_of_a_pair_moves_the_other() {
    let loans = "A.borrower Ann.loans Bob.loans";
    assert_eq!(after(&shop(), loans), "Ann [A] -");
    assert_eq!(after(&set(&shop(), 2, "borrower", r##""#/4""##), loans), "Bob - [A]");
    assert_eq!(after(&set(&shop(), 4, "loans", r##"["#/2"]"##), loans), "Bob - [A]");
    assert_eq!(after(&set(&shop(), 2, "borrower", "null"), loans), "null - -");
    assert_eq!(after(&set(&shop(), 5, "loans", "[]"), loans), "- [] -");
    let both = set(&set(&shop(), 2, "borrower", r##""#/4""##), 4, "loans", r##"["#/3","#/2"]"##);
    assert_eq!(after(&both, loans), "Bob - [B,A]");
    let stolen = set(&shop(), 2, "fan", r##""#/4""##);
    assert_eq!(after(&stolen, "A.fan B.fan Ann.favourite Bob.favourite"), "Bob - - A");
    let swapped = set(&stolen, 3, "fan", r##""#/5""##);
    assert_eq!(after(&swapped, "A.fan B.fan Ann.favourite Bob.favourite"), "Bob Ann B A");
}

#[test]
fn setting_a_container_moves_the_object() {
    let places = "A.shelf Top.books Low.books";
    assert_eq!(after(&set(&shop(), 2, "shelf", r##""#/7""##), places), "Low [B] [A]");
    assert_eq!(after(&set(&shop(), 7, "books", r##"["#/2"]"##), places), "Low [B] [A]");
    assert_eq!(after(&set(&shop(), 1, "books", r##"["#/3"]"##), places), "- [B] -");
    assert_eq!(after(&set(&shop(), 2, "shelf", r#""other.bin#/""#), places), "other.bin#/ [B] -");
}

#[test]
fn records_can_be_added_and_deleted() {
    let mut memory = shop();
    memory.records.insert(8, linked(json(r##"{"_class":"Book","name":"C","shelf":"#/1"}"##)));
    memory.records.insert(9, json(r#"{"_class":"urn:shop#Book","name":"Loose"}"#));
    assert_eq!(after(&memory, "Top.books Loose.name"), "[A,B,C] Loose");
    memory.records.remove(&2);
    assert_eq!(after(&memory, "Top.books Ann.loans Ann.favourite"), "[B,C] - -");
    assert_eq!(EMF.out_and_in(&memory).records.len(), 8);
    memory.records.remove(&4);
    assert_eq!(after(&memory, "Top.readers B.fan"), "[Ann] -");
    memory = shop();
    memory.records.remove(&3);
    assert_eq!(
        EMF.refusal(&memory),
        r#"record 2: field "sequel": it links to record 3, which does not exist"#
    );
}

#[test]
fn what_emf_cannot_hold_names_the_record_and_the_field() {
    let cases = [
        (2, "pages", "3000000000", "3000000000 is out of range for an int"),
        (2, "pages", "null", "an int cannot hold null"),
        (2, "name", "5", "a string cannot hold an integer"),
        (2, "colour", "1", "class Book has no such feature"),
        (2, "scratch", r#""x""#, "the feature is transient"),
        (2, "sequel", r##""#/99""##, "it links to record 99, which does not exist"),
        (2, "sequel", r##""#/others/1""##, "is not a link to a record of this collection"),
        (2, "sequel", r##""#/4""##, "record 4 is of class Reader, not Book"),
        (2, "sample", r##""#/99""##, "it links to record 99, which does not exist"),
        (2, "related", "[null]", "cannot hold null"),
        (2, "related", "1", "expected a list"),
        (3, "sample", r##""#/6""##, r#"record 6 is already contained in "sample" of record 2"#),
        (1, "shelves", r##"["#/1"]"##, "record 1 would contain itself"),
        (7, "_class", r#""Thing""#, "class Thing is abstract"),
        (7, "_class", r#""Cat""#, "the metamodel has no class"),
        (6, "char", r#""ab""#, "a char cannot hold"),
        (6, "cover", r#""PINK""#, "is not in the enum Cover"),
        (6, "date", r#""2021-02-29""#, "is not a date"),
        (6, "float", "1e39", "out of range"),
        (6, "price", r#""cheap""#, "is not a decimal"),
    ];
    for (id, field, value, cause) in cases {
        let message = EMF.refusal(&set(&shop(), id, field, value));
        assert!(
            message.starts_with(&format!("record {id}: field \"{field}\": ")) && message.contains(cause),
            "{message}"
        );
    }
    let contested = set(&shop(), 3, "fan", r##""#/5""##);
    let contested = set(&contested, 5, "favourite", r#""far.bin#/""#);
    assert!(
        EMF.refusal(&contested).contains(r#"another edit gives "favourite" of record 5 a different value"#)
    );
    assert!(EMF.refusal(&collection([json("{}")])).contains("has no EMF metamodel"));
}

#[test]
fn a_second_import_is_refused_and_harms_nothing() {
    let mut memory = shop();
    assert_eq!((EMF.read)(&file(None, "01"), &mut memory).unwrap_err().kind(), ErrorKind::Duplicate);
    assert_eq!(memory, shop());
}

#[test]
fn links_allow_for_records_that_were_there_before() {
    let bytes = EMF.export(&shop()).unwrap();
    let mut memory = collection([json("1"), json("2")]);
    (EMF.read)(&bytes, &mut memory).unwrap();
    assert_eq!(EMF.refusal(&memory), "record 1: an EMF object cannot hold an integer");
    memory.records.retain(|id, _| *id > 2);
    assert_eq!(EMF.export(&memory).unwrap(), bytes);
}

#[test]
fn a_long_chain_needs_no_stack() {
    const LENGTH: u64 = 100_000;
    let chain = || {
        let shelf = |id| {
            Object::new()
                .with("_class", "Shelf")
                .with("shelves", Vec::from_iter((id < LENGTH).then(|| link(id + 1))))
        };
        let mut memory = EMF.exact(&file(None, "01"));
        memory.records.extend((1..=LENGTH).map(|id| (id, shelf(id).into())));
        assert!(EMF.import(&EMF.export(&memory).unwrap()).unwrap().records == memory.records);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(chain).unwrap().join().unwrap();
}
