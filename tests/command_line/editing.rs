use inlaydb::{Store, Value};

use crate::support::Folder;

#[test]
fn set_keeps_text_and_otherwise_reads_json() {
    let folder = Folder::new();
    folder.ok(r#"inlaydb put db c '{"zip":"007","n":1,"m":2,"t":"x","a.b":0,"list":[1,2],"old":1}'"#);
    folder.ok(r#"inlaydb set db c 1 zip=123 n=2.0 m=a=b t:=5 /a.b=null list.2=true new.deep='{"k":[]}' e= --remove old"#);
    assert_eq!(
        folder.ok("inlaydb get db c 1"),
        r#"{"zip":"123","n":2.0,"m":"a=b","t":5,"a.b":null,"list":[1,2,true],"new":{"deep":{"k":[]}},"e":""}"#
    );
    assert_eq!(
        folder.ok("inlaydb get db c 1 list.1; inlaydb get db c 1 m; inlaydb get db c 1 m --raw"),
        "2\n\"a=b\"\na=b"
    );
}

#[test]
fn a_missing_field_that_is_declared_as_text_takes_digits() {
    let folder = Folder::new();
    folder.write("type.json", r#"{"fields": {"zip": "Text?", "n": "Int8?"}}"#);
    folder.ok("echo '{}' | inlaydb import db c --schema type.json; inlaydb set db c 1 zip=123 n=4");
    assert_eq!(folder.ok("inlaydb get db c 1"), r#"{"zip":"123","n":4}"#);
    folder.ok("inlaydb set db c 1 --remove n --remove zip");
    folder.says(1, "inlaydb set db c 1 n=400", "the integer 400 does not fit");
    folder.says(1, "inlaydb set db c 1 zip:=123", "the integer 123 does not fit");
}

#[test]
fn one_bad_assignment_undoes_the_others() {
    let folder = Folder::with_towns();
    folder.says(1, "inlaydb set db towns Eelbrook population=1 founded:=soon", "not JSON");
    folder.says(1, "inlaydb set db towns Eelbrook population=1 name=Larkmere", "Larkmere");
    folder.says(2, "inlaydb set db towns Eelbrook population", "it has no \"=\"");
    folder.run(2, "inlaydb set db towns Eelbrook");
    assert_eq!(folder.ok("inlaydb get db towns Eelbrook population"), "2305");
    folder.says(0, "inlaydb set db towns Eelbrook population=2,400", "held 2305, and becomes the text");
}

#[test]
fn a_link_stays_a_link() {
    let folder = Folder::new();
    let stored = |path: &str| {
        let snapshot = Store::open(folder.path("db")).unwrap().read().unwrap();
        let record = snapshot.collection("c").unwrap().get(1).unwrap().unwrap().to_value().unwrap();
        record.get(path).unwrap().clone()
    };
    folder.ok(
        r#"inlaydb put db c '{"next":null,"all":[]}'; inlaydb set db c 1 --link next=#/1 --link all.0=#/1"#,
    );
    for (assignment, path, target) in [
        ("next=#/7", "next", "#/7"),
        (r##"next={"$ref":"#/8"}"##, "next", "#/8"),
        (r##"next:={"$ref":"#/9"}"##, "next", "#/9"),
        (r##"all=[{"$ref":"#/2"},{"$ref":"#/3"}]"##, "all.1", "#/3"),
    ] {
        folder.ok(&format!("inlaydb set db c 1 '{assignment}'"));
        assert_eq!(stored(path), inlaydb::Link::uri(target).into());
    }
    folder.says(1, "inlaydb set db c 1 next=7", "holds a link");
    folder.ok(r##"inlaydb set db c 1 next=null 'data={"$ref":"#/2"}'"##);
    assert_eq!((stored("next"), stored("data.$ref")), (Value::Null, "#/2".into()));
}

#[test]
fn put_prints_the_key_that_get_takes() {
    let folder = Folder::new();
    for (key, printed) in [
        ("-5", "-5"),
        (r#""007""#, "007"),
        (r#""12""#, "12"),
        ("7", "7"),
        (r#""7""#, r#""7""#),
        (r#""a b""#, "a b"),
        (r#""1e3""#, "1e3"),
    ] {
        assert_eq!(folder.ok(&format!("inlaydb put db c --key k '{{\"k\":{key}}}'")), printed);
        assert_eq!(folder.ok(&format!("inlaydb get db c '{printed}' k")), key);
    }
    folder.ok(r#"inlaydb put db c '{"k":-5,"v":1}'; inlaydb set db c -5 v=-2"#);
    assert_eq!(folder.ok("inlaydb find db c --limit 1 --with-id"), r#"{"id":1,"record":{"k":-5,"v":-2}}"#);
    assert_eq!(folder.ok("inlaydb delete db c -5 007; inlaydb find db c --count"), "5");
    folder.says(1, "inlaydb get db c 2", "no record with the key k = 2");
}

#[test]
fn records_go_by_id_where_there_is_no_key() {
    let folder = Folder::new();
    assert_eq!(folder.ok("inlaydb put db c -1; printf '[1,\\n2]\\nnull' | inlaydb put db c"), "1\n2\n3");
    assert_eq!(folder.ok("inlaydb put db c true --id 1; inlaydb export db c"), "1\ntrue\n[1,2]\nnull");
    folder.says(1, "inlaydb get db c Oslo", "go by id");
    folder.says(1, "inlaydb delete db c 1 9", "no record with the id 9");
    folder.says(0, "inlaydb delete db c 1 2 1", "deleted 2 records");
    assert_eq!(folder.ok("inlaydb export db c --with-id"), r#"{"id":3,"record":null}"#);
    folder.run(2, "inlaydb delete db c");
    folder.run(2, "inlaydb delete db c 3 --where {}");
    assert_eq!(folder.run(0, "inlaydb drop db c --quiet"), Default::default());
    assert_eq!(folder.json("inlaydb info db --json")["collections"].to_string(), "{}");
}
