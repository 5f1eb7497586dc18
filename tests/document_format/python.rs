//! A second decoder, in Python, reads what we write. It follows `docs/format.md` and shares no code.
//!
//! `python3 -m venv target/venv && target/venv/bin/pip install -r tests/python/requirements.txt`

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use inlaydb::Value;
use inlaydb::format::{Wrapping, dbn};
use inlaydb::layer::{Aes, Layers, Secret, Zip};

use crate::{random, schema};

fn decode(files: &[Vec<u8>], passphrase: &str) -> Output {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let mut python = Command::new(root.join("target/venv/bin/python"));
    python.arg(root.join("tests/python/decode_dbn.py"));
    for (number, file) in files.iter().enumerate() {
        let path = folder.path().join(format!("{number}.dbn"));
        fs::write(&path, file).unwrap();
        python.arg(path);
    }
    python.env("INLAYDB_PASSPHRASE", passphrase).env("INLAYDB_KEY", "07".repeat(32));
    python.output().expect("the Python environment is missing: see the top of this file")
}

fn assert_decodes(files: &[Vec<u8>], passphrase: &str, values: &[Value]) {
    let output = decode(files, passphrase);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let lines: Vec<&str> = str::from_utf8(&output.stdout).unwrap().lines().collect();
    assert_eq!(lines.len(), values.len());
    for (number, (line, value)) in lines.iter().zip(values).enumerate() {
        assert_eq!(Value::from_json(line).unwrap().to_string(), value.to_string(), "file or seed {number}");
    }
}

#[test]
#[ignore = "needs Python packages"]
fn a_zip_and_aes_document_under_a_passphrase() {
    let schema = schema(r#"{"fields": {"title": "Text", "squares": "UInt32*"}}"#);
    let squares: Value = (0..5000).map(|number| number * number).collect();
    let value: Value = inlaydb::Object::new().with("title", "Quadrate").with("squares", squares).into();
    let layers = Layers::new().with(Zip).with(Aes::new(Secret::passphrase("Sesam, öffne dich")));
    let files = [Wrapping::Whole, Wrapping::Blocks(1024), Wrapping::Blocks(50)].map(|wrapping| {
        let mut file = Vec::new();
        let mut writer = dbn::writer(&schema, &mut file).unwrap();
        writer.encapsulate(&layers, wrapping).unwrap().value(&value).unwrap();
        writer.finish().unwrap();
        file
    });
    assert_decodes(&files, "Sesam, öffne dich", &[value.clone(), value.clone(), value]);
    assert_eq!(String::from_utf8_lossy(&decode(&files, "Gerste").stderr).trim(), "wrong key");
}

#[test]
#[ignore = "needs Python packages"]
fn random_types_in_any_mix_of_the_five_forms() {
    let file = |(schema, document, value)| {
        ([b"DBN \x01\0\0\0".to_vec(), dbn::encode_schema(&schema).unwrap(), document].concat(), value)
    };
    let (files, values): (Vec<Vec<u8>>, Vec<Value>) = (0..500).map(random::document).map(file).unzip();
    assert_decodes(&files, "", &values);
}
