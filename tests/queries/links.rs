use inlaydb::query::Target;
use inlaydb::{Error, ErrorKind, Filter, Link, Object, Update};

use crate::stored::{ids, store_of};

#[test]
fn links_are_followed_round_a_cycle_and_across_collections() {
    let (store, _folder) = store_of(r#"[{"name": "a"}, {"name": "b"}]"#);
    let mut tx = store.write().unwrap();
    let back = Object::new().with("name", "c").with("next", Link::to("c", 1));
    tx.collection("x/y").unwrap().insert(&back).unwrap();
    let mut collection = tx.collection("c").unwrap();
    collection.update_by_id(1, &r##"{"$set": {"next": {"$ref": "#/2"}}}"##.parse().unwrap()).unwrap();
    collection.update_by_id(2, &Update::new().set("next", Link::to("x/y", 1))).unwrap();
    tx.commit().unwrap();

    #[derive(serde::Deserialize)]
    struct Node<'a> {
        name: &'a str,
        next: Link,
    }
    let snapshot = store.read().unwrap();
    let (mut from, mut link, mut names) = (snapshot.collection("c").unwrap(), Link::record(1), String::new());
    assert_eq!(ids(&from, Filter::eq("next", Link::record(2))), [1]);
    for _ in 0..7 {
        let Target::Record(collection, record) = from.follow(&link).unwrap() else { panic!("{link}") };
        let node: Node = record.deserialize().unwrap();
        names.push_str(node.name);
        (from, link) = (collection, node.next);
    }
    assert_eq!(names, "abcabca");
}

#[test]
fn a_dangling_link_says_so_and_only_a_resolver_leaves_the_store() {
    let (store, _folder) = store_of("[1, 2]");
    let mut tx = store.write().unwrap();
    tx.collection("c").unwrap().delete(2).unwrap();
    tx.commit().unwrap();
    let snapshot = store.read().unwrap();
    let collection = snapshot.collection("c").unwrap();
    for target in ["#/2", "#/0", "#/c/3", "#/other/1", "#/c/x", "#"] {
        let followed = collection.follow_with(&Link::uri(target), |_| panic!("{target} is inside the store"));
        assert!(matches!(followed.unwrap(), Target::Dangling), "{target}");
    }
    let outside = Link::uri("urn:example:1");
    assert!(matches!(collection.follow(&outside).unwrap(), Target::Outside));
    let resolved = collection.follow_with(&outside, |uri| Ok(Some(uri.into()))).unwrap();
    assert!(matches!(resolved, Target::Resolved(value) if value.as_str() == Some("urn:example:1")));
    assert!(matches!(collection.follow_with(&outside, |_| Ok(None)).unwrap(), Target::Dangling));
    let refused = collection.follow_with(&outside, |_| Err(Error::new(ErrorKind::Io, "offline")));
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Io);
}
