use serde_json::json;

use crate::support::Folder;

#[test]
fn a_missing_passphrase_a_wrong_one_and_damage_read_differently() {
    let folder = Folder::new();
    folder.ok("INLAYDB_PASSPHRASE='open up' inlaydb import db towns towns.jsonl --zip --encrypt");
    folder.write("secret", "open up\r\n");
    let info = folder.json("INLAYDB_PASSPHRASE=other inlaydb --passphrase-file secret info db --json");
    assert_eq!(info["layers"], json!(["ZIP", "AES"]));
    for command in ["export db towns", "check db", "salvage db new", "put db towns 1"] {
        folder.says(1, &format!("inlaydb {command}"), "db is encrypted, and no passphrase was given");
        folder.says(1, &format!("INLAYDB_PASSPHRASE=other inlaydb {command}"), "wrong passphrase");
    }
    let dump = folder.ok("inlaydb dump db --passphrase-file secret");
    let block: serde_json::Value =
        serde_json::from_str(dump.lines().find(|line| line.contains("Eelbrook")).unwrap()).unwrap();
    let mut bytes = folder.read("db");
    bytes[block["offset"].as_u64().unwrap() as usize + 60] ^= 1;
    folder.write("db", bytes);
    folder.says(1, "inlaydb export db towns --passphrase-file secret", "db is damaged");
    folder.run(2, "inlaydb export db towns --passphrase 'open up'");
}

#[test]
fn compact_adds_changes_and_removes_the_passphrase() {
    let folder = Folder::with_towns();
    folder.says(1, "inlaydb compact db --encrypt", "INLAYDB_NEW_PASSPHRASE");
    folder.says(1, ": > empty; inlaydb compact db --encrypt --new-passphrase-file empty", "empty");
    folder.ok("INLAYDB_NEW_PASSPHRASE=one inlaydb compact db --encrypt");
    folder
        .ok("echo two > new; INLAYDB_PASSPHRASE=one inlaydb compact db --encrypt --new-passphrase-file new");
    folder.says(1, "INLAYDB_PASSPHRASE=one inlaydb find db towns", "wrong passphrase");
    folder.says(
        1,
        "INLAYDB_PASSPHRASE=two inlaydb backup db copy; inlaydb find copy towns",
        "copy is encrypted",
    );
    folder.ok("INLAYDB_PASSPHRASE=two inlaydb compact db --decrypt");
    assert_eq!(folder.ok("inlaydb export db towns"), folder.ok("cat towns.jsonl"));
}

#[test]
fn a_passphrase_for_an_unencrypted_store_is_pointed_out() {
    let folder = Folder::with_towns();
    for command in ["find db towns --count", "put db c 1", "put new c 1", "check db --quiet"] {
        folder.says(0, &format!("INLAYDB_PASSPHRASE=x inlaydb {command}"), "is not encrypted");
    }
    folder.write("secret", "x");
    folder.says(0, "inlaydb get db c 1 --passphrase-file secret", "is not encrypted");
    folder.says(1, "inlaydb put db c 2 --passphrase-file secret", "db is not encrypted");
    folder.says(1, "inlaydb put other c 2 --passphrase-file secret", "add --encrypt");
    folder.says(1, "inlaydb put other c 2 --encrypt", "a passphrase is needed");
    assert_eq!(folder.names(), "db new secret towns.jsonl");
}

#[test]
fn a_raw_key_opens_what_an_app_encrypted_with_it() {
    let folder = Folder::new();
    inlaydb::Options::new().secret(inlaydb::layer::Secret::key([7; 32])).open(folder.path("db")).unwrap();
    folder.write("key", [7; 32]);
    assert_eq!(folder.ok("inlaydb put db c true --raw-key-file key"), "1");
    folder.says(1, "inlaydb get db c 1 --raw-key-file towns.jsonl", "a key has 32");
}
