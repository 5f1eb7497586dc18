use inlaydb::format::{Form, encode};
use inlaydb::schema::Schema;

use crate::support::Folder;

const SCHEMA: &str = r#"{"fields": {"word": "Text", "count": "UInt8"}}"#;
const RECORDS: &str = "{\"word\":\"plain\",\"count\":1}\n{\"word\":\"text\",\"count\":2}";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("schema", SCHEMA);
    folder.write("in", RECORDS);
    folder
}

#[test]
fn encode_writes_bare_documents_and_decode_reads_them() {
    let (folder, schema) = (folder(), Schema::from_value(&SCHEMA.parse().unwrap()).unwrap());
    for (flag, form) in [("", Form::Streamed), ("--form indexed", Form::Indexed)] {
        assert_eq!(
            folder.ok(&format!(
                "inlaydb encode --schema schema {flag} < in > out; inlaydb decode --schema schema < out"
            )),
            RECORDS
        );
        let document = |line: &str| encode(&schema, &line.parse::<inlaydb::Value>().unwrap(), form).unwrap();
        assert_eq!(folder.read("out"), RECORDS.lines().flat_map(document).collect::<Vec<u8>>());
    }
    assert_eq!(folder.ok("inlaydb encode --schema schema | inlaydb decode --schema schema"), "");
}

#[test]
fn layers_are_applied_and_undone() {
    let folder = folder();
    assert_eq!(
        folder.ok("inlaydb encode --schema schema --zip < in | inlaydb decode --schema schema"),
        RECORDS
    );
    folder.ok("INLAYDB_PASSPHRASE=x inlaydb encode --schema schema --zip --encrypt < in > out");
    assert!(!String::from_utf8_lossy(&folder.read("out")).contains("plain"));
    assert_eq!(folder.ok("INLAYDB_PASSPHRASE=x inlaydb decode --schema schema < out"), RECORDS);
    folder.says(1, "inlaydb decode --schema schema < out", "no passphrase was given");
    folder.says(1, "INLAYDB_PASSPHRASE=y inlaydb decode --schema schema < out", "wrong passphrase");
}

#[test]
fn bad_input_is_an_error_with_its_place() {
    let folder = folder();
    folder.says(1, r#"echo '{"word":"a","count":256}' | inlaydb encode --schema schema"#, "count");
    folder.says(
        1,
        "inlaydb encode --schema schema < in | head -c 5 | inlaydb decode --schema schema",
        "byte",
    );
    folder.says(1, "inlaydb decode --schema in", "in has 2 JSON values");
}
