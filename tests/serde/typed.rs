//! Typed handles and declared types, through a store.

use inlaydb::schema::Schema;
use inlaydb::view::ListView;
use inlaydb::{CollectionMut, ErrorKind, Filter, Link, Store, Update, Value};
use serde::{Deserialize, Serialize};
use serde_json::json;

fn with_collection(test: impl FnOnce(&mut CollectionMut<'_>)) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path().join("test.inlay")).unwrap();
    test(&mut store.write().unwrap().collection("c").unwrap());
}

#[test]
fn a_handle_reads_every_type_of_its_collection_and_names_a_wrong_one() {
    with_collection(|collection| {
        collection.insert(&json!({"n": 1, "at": {"name": "a"}})).unwrap();
        let first = collection.read().unwrap();
        let (number, name) =
            (first.field::<Option<f64>>("n").unwrap(), first.field::<&str>("at.name").unwrap());
        let error = first.field::<&str>("n").unwrap_err().to_string();
        assert!(error.starts_with("field \"n\": it holds Int") && error.ends_with("as &str"), "{error}");

        for record in [json!({"at": {"x": 0, "name": "b"}, "n": 2.5}), json!({"at": {"name": "c"}})] {
            collection.insert(&record).unwrap();
        }
        for (id, expected) in (1..).zip([(Some(1.0), "a"), (Some(2.5), "b"), (None, "c")]) {
            let record = collection.get(id).unwrap().unwrap();
            assert_eq!((record.get(&number).unwrap(), record.get(&name).unwrap()), expected);
        }

        let narrow = collection.read().unwrap().field::<f32>("n").unwrap();
        assert_eq!(collection.get(2).unwrap().unwrap().get(&narrow).unwrap(), 2.5);
        let id = collection.insert(&json!({"n": 1e300})).unwrap();
        assert_eq!(
            collection.get(id).unwrap().unwrap().get(&narrow).unwrap_err().to_string(),
            "field \"n\": it holds the float 1e300, which cannot be read as f32"
        );

        let id = collection.insert(&json!({"n": "many"})).unwrap();
        let odd = collection.get(id).unwrap().unwrap();
        assert_eq!(
            odd.get(&number).unwrap_err().to_string(),
            "field \"n\": it holds text, which cannot be read as f64"
        );
        assert_eq!(odd.get(&name).unwrap_err().kind(), ErrorKind::NotFound);
    });
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Reading {
    ok: bool,
    level: u8,
    count: u64,
    gain: f32,
    place: String,
    raw: Vec<u8>,
    position: [f64; 2],
    note: Option<String>,
    previous: Option<Link>,
    total: u128,
    extra: Value,
}

fn declare_readings(collection: &mut CollectionMut<'_>) -> Reading {
    let fields = json!({
        "ok": "Bit", "level": "Bits3", "count": "VarUInt", "gain": "FloatBE", "place": "Text(UTF-16LE)",
        "raw": "UInt8[]", "position": "Double[2]", "note": "Text?", "previous": "Link?", "total": "BigInt",
        "extra": "Variable"
    });
    let schema = Value::from_serialize(&json!({"name": "Reading", "fields": fields})).unwrap();
    collection.declare(&Schema::from_value(&schema).unwrap()).unwrap();
    let reading = Reading {
        ok: true,
        level: 7,
        count: 1 << 40,
        gain: 0.1,
        place: "Tromsø".into(),
        raw: vec![0, 255],
        position: [69.6, 18.9],
        note: None,
        previous: Some(Link::record(1)),
        total: u128::MAX,
        extra: r#"{"any": [1, null]}"#.parse().unwrap(),
    };
    collection.insert(&reading).unwrap();
    reading
}

#[test]
fn a_struct_comes_back_from_a_declared_type_and_can_be_queried() {
    with_collection(|collection| {
        let reading = declare_readings(collection);
        let filter =
            Filter::eq("place", "Tromsø").and(Filter::gt("total", i128::MAX)).and(Filter::lt("position", 20));
        let update =
            Update::new().inc("level", -2).set("position.0", 70).set("note", "seen").unset("previous");
        assert_eq!(collection.update(&filter, &update).unwrap().modified, 1);

        let readings = collection.read().unwrap();
        let record = readings.get(1).unwrap().unwrap();
        let expected = Reading {
            level: 5,
            position: [70.0, 18.9],
            note: Some("seen".into()),
            previous: None,
            ..reading
        };
        assert_eq!(record.deserialize::<Reading>().unwrap(), expected);
        assert_eq!(record.get(&readings.field::<&[u8]>("raw").unwrap()).unwrap(), [0, 255]);
        let position = record.get(&readings.field::<ListView>("position").unwrap()).unwrap();
        assert_eq!(position.numbers::<f64>().unwrap().get(1), Some(18.9));
    });
}

#[test]
fn what_does_not_fit_a_declared_type_is_refused_and_changes_nothing() {
    with_collection(|collection| {
        let reading = declare_readings(collection);
        let error = collection.insert(&Reading { level: 8, ..reading.clone() }).unwrap_err();
        assert!(error.to_string().contains("field \"level\""), "{error}");
        for (field, update) in [
            ("level", Update::new().inc("level", 1)),
            ("count", Update::new().set("count", -1)),
            ("place", Update::new().unset("place")),
            ("position", Update::new().push("position", 0.0)),
            ("other", Update::new().set("other", 1)),
            ("level", Update::new().inc("count", 1).inc("level", 1)),
        ] {
            let error = collection.update(&Filter::all(), &update).unwrap_err();
            assert!(error.kind() == ErrorKind::Mismatch && error.to_string().contains(field), "{error}");
        }
        assert_eq!(collection.read().unwrap().len(), 1);
        assert_eq!(collection.get(1).unwrap().unwrap().deserialize::<Reading>().unwrap(), reading);
    });
}
