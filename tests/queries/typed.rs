use std::collections::HashMap;

use chrono::{DateTime, Utc};
use inlaydb::query::Returned;
use inlaydb::{ErrorKind, Filter, IndexSpec, Meaning, Query, Result, Update, Value};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use crate::rows;
use crate::stored::{contents, ids, store_of};

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone, Default)]
#[serde(default)]
struct User {
    #[serde(alias = "login")]
    name: String,
    credits: u32,
    #[serde(rename = "postalAddress")]
    address: Option<Box<Address>>,
    orders: Vec<Order>,
    role: Role,
    homes: HashMap<String, Address>,
    extra: serde_json::Value,
    friends: Vec<User>,
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone)]
struct Address {
    city: String,
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone)]
struct Order {
    total: u32,
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone, Default)]
enum Role {
    #[default]
    Guest,
    Admin {
        level: u8,
    },
}

#[test]
fn a_path_that_the_struct_lacks_is_refused_with_a_suggestion() {
    let table = r#"
        {"nmae": {"$ne": "ada"}} | - | User has no field "nmae"; did you mean "name"?
        {"$or": [{"name": 1}, {"postalAddress.ctiy": 1}]} | - | did you mean "postalAddress.city"?
        {"address": 1} | - | there can be login, name, credits, postalAddress
        {"orders": {"$elemMatch": {"totl": 1}}} | - | did you mean "orders.total"?
        {"friends.0.friends.name.first": 1} | - | "friends.0.friends.name" has no fields
        {"role.Admin.levl": 1} | - | did you mean "role.Admin.level"?
        {"homes.any.town": 1} | - | there can be city
        {"$expr": {"$gt": ["$credit", 1]}} | - | did you mean "credits"?
        {} | {"$inc": {"orders.$[].totla": 1}} | did you mean "orders.total"?
        {} | {"$pull": {"orders": {"totla": {"$ne": 1}}}} | did you mean "orders.total"?
        {} | {"$rename": {"name": "nam"}} | did you mean "name"?
        {"orders.1.total": 1, "role.Admin.level": 1, "homes.x.city": 1, "extra.any.thing": 1, "login": 1} | - | 0
    "#;
    let (store, _folder) = store_of(r#"[{"name": "ada"}, {"name": "bo"}]"#);
    let mut tx = store.write().unwrap();
    let mut users = tx.collection("c").unwrap().typed::<User>();
    for [filter, update, expected] in rows(table) {
        let outcome = match (filter.parse().unwrap(), update) {
            (filter, "-") => users.delete_where(&filter),
            (filter, _) => users.update(&filter, &update.parse().unwrap()).map(|done| done.matched),
        };
        let outcome = outcome.map_or_else(|error| error.to_string(), |count| count.to_string());
        assert!(outcome.contains(expected), "{filter} {update}: {outcome}");
    }
    let picked = Update::new().set("orders.$[o].total", 1).array_filter(Filter::ne("o.totl", 1));
    let refusals = [
        users.update_by_id(1, &picked).map(drop),
        users.set(1, "nmae", "x"),
        users.compare_as("nmae", Meaning::Caseless).map(drop),
        users.create_index_with(&IndexSpec::new(["name", "credit"])).map(drop),
        users.read().unwrap().find(Query::default().sort("credit")).map(drop),
    ];
    assert!(refusals.iter().all(|refusal| refusal.as_ref().unwrap_err().kind() == ErrorKind::Invalid));
    assert_eq!(users.read().unwrap().count(Filter::all()).unwrap(), 2);
}

#[test]
fn an_edit_that_would_leave_a_record_unreadable_is_refused() {
    let records = r#"[{"login": "ada", "credits": 1, "orders": []}]"#;
    let (store, _folder) = store_of(records);
    let mut tx = store.write().unwrap();
    let mut users = tx.collection("c").unwrap().typed::<User>();
    let refusals = [
        (users.update_by_id(1, &Update::new().inc("credits", -2)).map(drop), "credits"),
        (users.set(1, "credits", -1), "credits"),
        (users.set(1, "name", "Ada"), "duplicate field"),
        (users.set(1, "orders.-", json!({})), "missing field"),
        (users.update_one(&Filter::eq("name", 7), &Update::new().upsert()).map(drop), "name"),
    ];
    for (refusal, cause) in refusals {
        let message = refusal.unwrap_err().to_string();
        assert!(message.contains("would not read as") && message.contains(cause), "{message}");
    }
    tx.commit().unwrap();
    assert_eq!(contents(&store), crate::json(records));
}

#[test]
fn structs_go_in_and_come_out() {
    let (store, _folder) = store_of("[]");
    let user = |name: &str, credits| User { name: name.into(), credits, ..User::default() };
    let mut tx = store.write().unwrap();
    let mut users = tx.collection("c").unwrap().typed::<User>();
    users.set_key("name").unwrap();
    [user("ada", 1), user("bo", 2), user("cy", 3)].iter().for_each(|user| _ = users.insert(user).unwrap());
    let (richest, more) = (Query::default().sort_descending("credits"), Update::new().inc("credits", 5));
    assert_eq!(users.find_and_delete(&richest).unwrap(), Some(user("cy", 3)));
    assert_eq!(users.find_and_update(&richest, &more, Returned::After).unwrap(), Some(user("bo", 7)));
    tx.commit().unwrap();
    let snapshot = store.read().unwrap();
    let users = snapshot.collection("c").unwrap().typed::<User>();
    #[derive(Serialize)]
    struct Login(&'static str);
    assert_eq!(users.get_by_key(Login("ada")).unwrap(), Some(user("ada", 1)));
    assert_eq!(users.find_with_ids(&richest).unwrap().next().unwrap().unwrap(), (2, user("bo", 7)));
    assert_eq!(users.iter().rev().collect::<Result<Vec<_>>>().unwrap(), [user("bo", 7), user("ada", 1)]);
}

#[test]
fn ordinary_values_are_operands_and_keys() {
    let (id, name, bytes) = (Uuid::from_u128(7), String::from("ada"), &[1u8, 200][..]);
    let time: DateTime<Utc> = "2024-05-17T12:00:00.5Z".parse().unwrap();
    let (store, _folder) = store_of("[]");
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("c").unwrap();
    collection.set_key("id").unwrap();
    let log = Value::from_serialize(&json!({"n": 1})).unwrap();
    let role = Value::from_serialize(&Role::Admin { level: 1 }).unwrap();
    let update = Update::new().set("name", &name).max("time", time).set("role", role.clone());
    let update = update.set("tags", ["a", "b"]).set("bytes", bytes).push("log", log.clone()).upsert();
    collection.update_one(&Filter::eq("id", id), &update).unwrap();
    for filter in [
        Filter::one_of("id", [id]),
        Filter::eq("name", &name),
        Filter::gte("time", time),
        Filter::eq("role", role),
        Filter::eq("tags", ["a", "b"]),
        Filter::eq("bytes", bytes),
        Filter::eq("log", log.clone()),
    ] {
        assert_eq!(ids(&collection.read().unwrap(), &filter), [1], "{filter}");
    }
    assert!(
        collection.read().unwrap().get_by_key(id).unwrap().is_some() && collection.delete_by_key(id).unwrap()
    );
}

#[test]
fn a_conversion_gives_what_a_record_would_store() {
    fn check(value: impl Into<Value> + Serialize) {
        assert_eq!(Value::from_serialize(&value).unwrap(), value.into());
    }
    for time in ["2024-05-17T12:00:00Z", "2024-05-17T12:00:00.5+02:00", "0001-01-01T00:00:00.000000001-09:30"]
    {
        let time = DateTime::parse_from_rfc3339(time).unwrap();
        check(time);
        check(time.to_utc());
    }
    check(Uuid::from_u128(0xABC));
    check(&[7u8; 300][..]);
    check([Some("a"), None]);
}

#[test]
fn an_operand_need_only_convert_into_a_value() {
    struct Unserializable;
    impl From<Unserializable> for Value {
        fn from(_: Unserializable) -> Self {
            7.into()
        }
    }
    fn is(value: impl Into<Value>) -> Filter {
        Filter::eq("n", value)
    }
    let (store, _folder) = store_of(r#"[{"n": 7}]"#);
    let mut tx = store.write().unwrap();
    let update = Update::new().set("none", vec![]).set("some", vec![1.into(), "a".into()]);
    let mut collection = tx.collection("c").unwrap();
    collection.update(&is(Unserializable), &update).unwrap();
    let record = collection.get(1).unwrap().unwrap().to_value().unwrap();
    assert_eq!(record.to_string(), r#"{"n":7,"none":[],"some":[1,"a"]}"#);
}
