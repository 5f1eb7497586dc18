use chrono::{DateTime, FixedOffset, SecondsFormat, TimeDelta};
use inlaydb::{
    CollectionMut, ErrorKind, Filter, IndexSpec, Meaning, Object, Pipeline, Query, Result, Update, Value,
};
use rust_decimal::Decimal;

use crate::stored::{contents, ids, store_of};
use crate::{json, rows};

/// Runs `test` with no index, and then with one on the path.
fn declared(records: &str, path: &str, meaning: Meaning, test: impl Fn(&mut CollectionMut<'_>)) {
    for has_index in [false, true] {
        let (store, _folder) = store_of(records);
        let mut tx = store.write().unwrap();
        let mut collection = tx.collection("c").unwrap();
        assert!(!has_index || collection.create_index(path).unwrap());
        assert!(
            collection.compare_as(path, meaning).unwrap() && !collection.compare_as(path, meaning).unwrap()
        );
        tx.commit().unwrap();
        assert_eq!(contents(&store), json(records));
        test(&mut store.write().unwrap().collection("c").unwrap());
    }
}

/// Sorts and ranges give what the values' own order gives. Each value comes with how it is stored.
fn follows_the_order_of<T: Ord + serde::Serialize>(values: &[(T, Value)], meaning: Meaning) {
    let records = Value::from_iter(values.iter().map(|(_, stored)| Object::new().with("v", stored.clone())));
    declared(&records.to_string(), "v", meaning, |collection| {
        let (collection, value) = (collection.read().unwrap(), |id: &u64| &values[*id as usize - 1].0);
        let mut expected = Vec::from_iter(1..=values.len() as u64);
        for (pivot, _) in values.iter().step_by(20) {
            let operand = || Value::from_serialize(pivot).unwrap();
            let those = |holds: fn(&T, &T) -> bool| {
                Vec::from_iter(expected.iter().copied().filter(|id| holds(value(id), pivot)))
            };
            assert_eq!(ids(&collection, Filter::gte("v", operand())), those(T::ge));
            assert_eq!(ids(&collection, Filter::lt("v", operand())), those(T::lt));
            assert_eq!(ids(&collection, Filter::eq("v", operand())), those(T::eq));
        }
        expected.sort_by_key(value);
        assert_eq!(ids(&collection, Query::default().sort("v")), expected);
        expected.sort_by_key(|id| std::cmp::Reverse(value(id)));
        assert_eq!(ids(&collection, Query::default().sort_descending("v")), expected);
    });
}

#[test]
fn times_compare_as_chrono_compares_them() {
    let mut random = fastrand::Rng::with_seed(1);
    let starts =
        ["1969-12-31T23:59:59Z", "2016-12-31T23:59:60.5Z", "2024-05-17T00:00:00Z", "9999-12-31T23:59:59Z"];
    let time = |_| {
        let start = DateTime::parse_from_rfc3339(random.choice(starts).unwrap()).unwrap();
        let later = TimeDelta::nanoseconds(random.i64(0..3) * 10i64.pow(random.u32(..14)));
        let time = (start + later).with_timezone(&FixedOffset::east_opt(random.i32(-48..56) * 900).unwrap());
        let stored = match random.u8(..4) {
            0 if time.to_utc().time() == chrono::NaiveTime::MIN => {
                time.to_utc().date_naive().to_string().into()
            }
            1 => time.to_rfc3339_opts(SecondsFormat::Nanos, false).into(),
            2 => Object::new().with("$date", Value::from_serialize(&time).unwrap()).into(),
            _ => Value::from_serialize(&time).unwrap(),
        };
        (time, stored)
    };
    follows_the_order_of(&Vec::from_iter((0..400).map(time)), Meaning::Timestamp);
}

#[test]
fn decimals_compare_by_value() {
    let mut random = fastrand::Rng::with_seed(2);
    let decimal = |_| {
        let units = random.i128(-3..12) * 10i128.pow(random.u32(..26)) + random.i128(..) % 2;
        let decimal = Decimal::from_i128_with_scale(units, random.u32(..28));
        let stored = match random.u8(..4) {
            0 if units.abs() < 1 << 40 => json(&decimal.to_string()),
            1 => Object::new().with("$numberDecimal", decimal.to_string()).into(),
            _ => decimal.to_string().into(),
        };
        (decimal, stored)
    };
    follows_the_order_of(&Vec::from_iter((0..400).map(decimal)), Meaning::Decimal);
}

#[test]
fn a_value_that_cannot_have_the_meaning_is_refused_by_name() {
    declared(r#"[{"a": [{"t": "2024-05-17"}, {"t": null}, {}]}]"#, "a.t", Meaning::Timestamp, |collection| {
        let refusals = [
            collection.insert(&json(r#"{"a": {"t": "17 May"}}"#)).map(drop),
            collection.set(1, "a.0.t", "2024-17-05"),
            collection.update_by_id(1, &Update::new().push("a", json(r#"{"t": 17}"#))).map(drop),
            collection.delete_where(&Filter::ne("a.0.t", "17")).map(drop),
            collection.delete_where(&Filter::any_element("a", Filter::one_of("t", ["17"]))).map(drop),
            collection.compare_as("a.t", Meaning::Decimal).map(drop),
        ];
        for error in refusals.map(Result::unwrap_err) {
            let message = error.to_string();
            assert!(message.contains(".t\": it is compared as a") && message.contains("17"), "{message}");
            assert_eq!(error.kind(), ErrorKind::Mismatch);
        }
        assert!(collection.read().unwrap().meanings().eq([("a.t", Meaning::Timestamp)]));
        assert!(collection.compare_as("a.t", Meaning::Default).unwrap());
        collection.set(1, "a.0.t", "17 May").unwrap();
        assert_eq!(ids(&collection.read().unwrap(), Filter::eq("a.t", "17 May")), [1]);
    });
}

#[test]
fn keys_and_uniqueness_follow_the_meaning() {
    let (store, _folder) = store_of(r#"[{"k": "Straße", "n": 1}, {"k": "STRASSE", "n": 1}]"#);
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("c").unwrap();
    collection.create_index_with(&IndexSpec::new(["n", "k"])).unwrap();
    collection.set_key("k").unwrap();
    assert_eq!(collection.compare_as("k", Meaning::Caseless).unwrap_err().kind(), ErrorKind::Duplicate);
    collection.delete_by_key("STRASSE").unwrap();
    collection.compare_as("k", Meaning::Caseless).unwrap();
    assert_eq!(collection.insert(&json(r#"{"k": "strasse"}"#)).unwrap_err().kind(), ErrorKind::Duplicate);
    assert_eq!(collection.upsert(&json(r#"{"k": "STRAẞE"}"#)).unwrap(), 1);
    // Enough for the key to have hints.
    (0..1100).for_each(|n| _ = collection.insert(&Object::new().with("k", format!("Key{n}"))).unwrap());
    tx.commit().unwrap();
    let snapshot = store.read().unwrap();
    let id_of = |key| snapshot.collection("c").unwrap().get_by_key(key).unwrap().map(|record| record.id());
    assert_eq!([id_of("strasse"), id_of("KEY7"), id_of("key")], [Some(1), Some(10), None]);
}

#[test]
fn updates_follow_the_meaning() {
    let table = r#"
        decimal | "0.10" | {"$inc": {"v": "0.20"}} | "0.30"
        decimal | "9007199254740993.01" | {"$inc": {"v": -0.02}} | "9007199254740992.99"
        decimal | 0.1 | {"$inc": {"v": 0.2}} | 0.3
        decimal | 2 | {"$mul": {"v": "1.25"}} | "2.50"
        decimal | "1e37" | {"$inc": {"v": "0.01"}} | would pass the range of a decimal
        decimal | "9.5" | {"$max": {"v": "10"}} | "10"
        decimal | ["1.0", "10", "9"] | {"$pull": {"v": {"$lt": 9.5}}} | ["10"]
        decimal | ["10"] | {"$push": {"v": {"$each": ["9"], "$sort": 1}}} | ["9","10"]
        caseless | ["Ada"] | {"$addToSet": {"v": {"$each": ["ADA", "Bo", "bo"]}}} | ["Ada","Bo"]
        caseless | ["Ada", "Bo"] | {"$pullAll": {"v": ["ada"]}} | ["Bo"]
        timestamp | "2024-05-17T12:00:00.5Z" | {"$min": {"v": "2024-05-17T12:00:00Z"}} | "2024-05-17T12:00:00Z"
        default | "1" | {"$inc": {"v": "1"}} | $inc takes a number, not text
        default | {"$numberDecimal": "0.10"} | {"$inc": {"v": 1}} | {"$numberDecimal":"1.10"}
        default | 1 | {"$inc": {"v": {"$numberDecimal": "0.5"}}} | {"$numberDecimal":"1.5"}
        default | {"$numberLong": "9"} | {"$inc": {"v": 1}} | {"$numberLong":"10"}
    "#;
    for [meaning, before, update, after] in rows(table) {
        let (store, _folder) = store_of(&format!(r#"[{{"v": {before}}}]"#));
        let mut tx = store.write().unwrap();
        let mut collection = tx.collection("c").unwrap();
        collection.compare_as("v", meaning.parse().unwrap()).unwrap();
        match collection.update_by_id(1, &update.parse().unwrap()) {
            Ok(_) => assert_eq!(
                collection.get(1).unwrap().unwrap().to_value().unwrap().to_string(),
                format!(r#"{{"v":{after}}}"#)
            ),
            Err(error) => assert!(error.to_string().contains(after), "{update}: {error}"),
        }
    }
}

#[test]
fn a_meaning_goes_with_its_value_through_a_pipeline() {
    let table = r#"
        {"$group": {"_id": "$who", "sum": {"$sum": "$price"}, "max": {"$max": "$price"}}}, {"$sort": {"max": 1}} | {"_id": "Ada", "sum": {"$numberDecimal": "9.60"}, "max": "9.5"}, {"_id": "Bo", "sum": {"$numberDecimal": "10"}, "max": "10"}
        {"$group": {"_id": {"w": "$who"}}}, {"$match": {"_id.w": "ada"}} | {"_id": {"w": "Ada"}}
        {"$project": {"p": "$price", "price": "x"}}, {"$match": {"p": {"$gt": 9}, "price": "x"}}, {"$sort": {"p": -1}}, {"$unset": "price"} | {"p": "10"}, {"p": "9.5"}
        {"$match": {"$expr": {"$lt": ["$price", "1"]}}}, {"$project": {"p": {"$multiply": ["$price", 3]}}} | {"p": {"$numberDecimal": "0.30"}}
        {"$limit": 1}, {"$lookup": {"from": "c", "localField": "who", "foreignField": "who", "as": "j"}}, {"$project": {"mean": {"$avg": "$j.price"}}} | {"mean": {"$numberDecimal": "4.80"}}
    "#;
    let records =
        r#"[{"who": "Ada", "price": "9.5"}, {"who": "Bo", "price": "10"}, {"who": "ADA", "price": "0.10"}]"#;
    declared(records, "who", Meaning::Caseless, |collection| {
        collection.compare_as("price", Meaning::Decimal).unwrap();
        let collection = collection.read().unwrap();
        for [stages, expected] in rows(table) {
            let results =
                collection.aggregate(&Pipeline::from_json(&format!("[{stages}]")).unwrap()).unwrap();
            assert_eq!(
                results.collect::<Result<Value>>().unwrap(),
                json(&format!("[{expected}]")),
                "{stages}"
            );
        }
        assert_eq!(collection.distinct("who", &Filter::all()).unwrap().count(), 2);
    });
}

#[test]
fn extended_json_needs_no_declaration() {
    let records = r#"[
        {"v": {"$date": "2024-05-17T12:00:00.5Z"}}, {"v": {"$date": {"$numberLong": "-1"}}}, {"v": {"$date": "2024-05-17T14:00:00+02:00"}},
        {"v": {"$numberLong": "10"}}, {"v": 9.99}, {"v": {"$numberDecimal": "9.99"}}, {"v": {"$oid": "65f00000000000000000000A"}},
        {"v": {"$date": "soon"}}
    ]"#;
    let table = r#"
        {"sort": {"v": 1}} | [6, 5, 4, 8, 7, 2, 3, 1]
        {"filter": {"v": {"$date": "2024-05-17T12:00:00Z"}}} | [3]
        {"filter": {"v": {"$gte": {"$date": 0}}}} | [1, 3]
        {"filter": {"v": {"$in": [10, {"$numberDecimal": "9.990"}]}}} | [4, 6]
        {"filter": {"v": {"$gt": {"$numberDecimal": "9.99"}}}} | [4, 5]
        {"filter": {"v": {"$oid": "65f00000000000000000000a"}}} | [7]
    "#;
    for has_index in [false, true] {
        let (store, _folder) = store_of(records);
        let mut tx = store.write().unwrap();
        let mut collection = tx.collection("c").unwrap();
        assert!(!has_index || collection.create_index("v").unwrap());
        for [query, expected] in rows(table) {
            let found = ids(&collection.read().unwrap(), query.parse::<Query>().unwrap());
            assert_eq!(Value::from_iter(found), json(expected), "{query}");
        }
    }
}

#[test]
fn one_update_follows_the_meanings_of_each_collection_that_it_is_used_on() {
    let store = inlaydb::Store::in_memory().unwrap();
    let (mut tx, larger) = (store.write().unwrap(), Update::new().max("v", "10"));
    for (meaning, modified) in [(Meaning::Decimal, 1), (Meaning::Caseless, 0), (Meaning::Default, 0)] {
        let mut collection = tx.collection(&meaning.to_string()).unwrap();
        collection.compare_as("v", meaning).unwrap();
        collection.insert(&json(r#"{"v": "9"}"#)).unwrap();
        assert_eq!(collection.update(&Filter::all(), &larger).unwrap().modified, modified, "{meaning}");
    }
    let (mut decimals, further) = (tx.collection("decimal").unwrap(), larger.upsert());
    assert_eq!(decimals.update(&Filter::eq("n", 1), &further).unwrap().upserted, Some(2));
    assert_eq!(decimals.update(&Filter::all(), &further.set("n", 2)).unwrap().modified, 2);
}
