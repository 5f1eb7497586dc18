use serde_json::{Value, json};

use crate::support::Folder;

#[test]
fn info_suggests_compacting_until_it_is_done() {
    let folder = Folder::new();
    folder.write_many();
    folder.ok("inlaydb import db c many.jsonl; inlaydb index db c n");
    assert!(!folder.ok("inlaydb info db").contains("compact"));
    folder.ok(r#"inlaydb delete db c --where '{"n":{"$lt":2000}}'"#);
    let (picture, figures) = (folder.ok("inlaydb info db"), folder.json("inlaydb info db --json"));
    for part in ["inlaydb compact db", "1,000 records  index n", "····", "████", "▒▒"] {
        assert!(picture.contains(part), "{part} is not in:\n{picture}");
    }
    assert_eq!(figures["file_bytes"], folder.read("db").len());
    assert_eq!((&figures["layers"], &figures["collections"]["c"]["count"]), (&json!([]), &json!(1000)));
    assert!(figures["reclaimable_bytes"].as_u64().unwrap() > 200_000);

    let records = folder.ok("inlaydb export db c --with-id");
    folder.says(0, "inlaydb compact db", " before, ");
    assert!(!folder.ok("inlaydb info db").contains("compact"));
    assert_eq!(folder.ok("inlaydb export db c --with-id"), records);
    assert_eq!(folder.names(), "db many.jsonl towns.jsonl");
}

#[test]
fn compact_changes_layers_and_can_write_elsewhere() {
    let folder = Folder::with_towns();
    let before = folder.read("db");
    let layers = |script: &str| {
        folder.json(&format!("inlaydb compact {script}; inlaydb info new --json"))["layers"].clone()
    };
    assert_eq!(layers("db -o new --zip"), json!(["ZIP"]));
    assert_eq!(layers("new"), json!(["ZIP"]));
    assert_eq!(layers("new --no-zip"), json!([]));
    assert_eq!(folder.read("db"), before);
    folder.says(1, "inlaydb compact db -o new", "new already exists");
    folder.run(2, "inlaydb compact db --zip --no-zip");
    folder.run(2, "inlaydb compact db --encrypt --decrypt");
}

#[test]
fn dump_accounts_for_every_byte() {
    let folder = Folder::with_towns();
    let (dump, mut end) = (folder.ok("inlaydb delete db towns Eelbrook; inlaydb dump db"), 0);
    for item in dump.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        assert_eq!(item["offset"], end);
        end += item["length"].as_u64().unwrap();
    }
    assert_eq!(end, folder.read("db").len() as u64);
    assert!(dump.contains(r#""form":"deleted","content":"tombstone""#) && dump.contains("Larkmere"));
}

#[test]
fn damage_is_found_by_check_and_left_behind_by_salvage() {
    let folder = Folder::new();
    folder.says(0, "inlaydb import db towns towns.jsonl; inlaydb check db", "db is ok");
    let mut bytes = folder.read("db");
    let at = bytes.windows(8).position(|window| window == b"Eelbrook").unwrap();
    bytes[at] ^= 1;
    folder.write("db", &bytes);
    folder.says(1, "inlaydb check db", "record 5");
    folder.says(1, "inlaydb compact db", "salvage");
    folder.says(0, "inlaydb salvage db new --quiet", "saved 11 records, lost 1 (ids 5)");
    assert_eq!(
        folder.ok("inlaydb check new; inlaydb export new towns"),
        folder.ok("grep -v Eelbrook towns.jsonl")
    );
    assert_eq!(folder.read("db"), bytes);
}
