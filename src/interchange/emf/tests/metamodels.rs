use super::super::{EcoreFile, read};
use super::{EMF, PACKAGE, file};
use crate::error::Result;
use crate::interchange::graph::Memory;
use crate::interchange::testing::{edited, json, shown};

const INT: &str = "ecore:EDataType platform:/plugin/org.eclipse.emf.ecore/model/Ecore.ecore#//EInt";

fn package(name: &str, classifiers: &str) -> EcoreFile {
    let spaces = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore""#;
    let text = format!(
        r#"<ecore:EPackage {spaces} name="{name}" nsURI="urn:{name}">{classifiers}</ecore:EPackage>"#
    );
    EcoreFile::new(format!("models/{name}.ecore"), text)
}

fn class(name: &str, attributes: &str, content: &str) -> String {
    format!(r#"<eClassifiers xsi:type="ecore:EClass" name="{name}" {attributes}>{content}</eClassifiers>"#)
}

fn attribute(name: &str, data_type: &str) -> String {
    format!(r#"<eStructuralFeatures xsi:type="ecore:EAttribute" name="{name}" eType="{data_type}"/>"#)
}

/// Imports a `urn:a#A` whose feature 0 is `n`, with the value 7, and checks that it exports the same.
fn import(ecores: &[EcoreFile]) -> Result<Memory> {
    let bytes = file(None, "02 01 01 06'urn:a' 01 08'a.ecore' 02'/' 01 02'A' 02 02'n' 00000007 01");
    let mut memory = Memory::default();
    read(&bytes, &mut memory, ecores)?;
    assert_eq!(EMF.export(&memory)?, bytes);
    Ok(memory)
}

#[test]
fn files_refer_to_each_other_in_any_of_the_ways_that_emf_writes() {
    let base = package("b", &class("B", "", &attribute("n", INT)));
    let supertypes = [
        (r#"eSuperTypes="../models/b.ecore#//B""#, ""),
        (r#"eSuperTypes="ecore:EClass urn:b#//B""#, ""),
        (r#"eSuperTypes="b.ecore#//@eClassifiers.0""#, ""),
        ("", r#"<eSuperTypes href="b.ecore#/0/B"/>"#),
        ("", r#"<eGenericSuperTypes eClassifier="ecore:EClass b.ecore#//B"/>"#),
    ];
    for (attributes, content) in supertypes {
        let derived = package("a", &class("A", attributes, content));
        let memory = import(&[derived.clone(), base.clone(), base.clone()]).unwrap();
        assert_eq!(shown(&memory), r#"[{"_class":"A","n":7}]"#);
        assert!(memory.notes.get("emf").unwrap().to_string().contains(r#""indexes":[]"#));
        assert!(
            import(&[derived]).unwrap_err().to_string().contains("a supertype of A; add it with --ecore")
        );
    }
}

#[test]
fn a_type_parameter_erases_to_its_bound() {
    let content = r##"<eTypeParameters name="T"><eBounds eClassifier="#//Count"/></eTypeParameters>
        <eStructuralFeatures xsi:type="ecore:EAttribute" name="n"><eGenericType eTypeParameter="#//A/T"/></eStructuralFeatures>"##;
    let count = r#"<eClassifiers xsi:type="ecore:EDataType" name="Count" instanceClassName="int"/>"#;
    let memory = import(&[package("a", &(class("A", "", content) + count))]).unwrap();
    assert_eq!(shown(&memory), r#"[{"_class":"A","n":7}]"#);
}

#[test]
fn features_bind_by_name_when_the_metamodel_was_reordered() {
    let memory =
        import(&[package("a", &class("A", "", &(attribute("m", INT) + &attribute("n", INT))))]).unwrap();
    let bytes = EMF.export(&edited(&memory, 1, "m", 8)).unwrap();
    assert!(bytes.ends_with(b"\x02\x02n\0\0\0\x07\x03\x02m\0\0\0\x08\x01"));
}

#[test]
fn a_class_name_that_two_packages_share_is_qualified() {
    let same = class("A", "", &attribute("n", INT));
    let memory = import(&[package("a", &same), package("b", &same)]).unwrap();
    assert_eq!(shown(&memory), r#"[{"_class":"urn:a#A","n":7}]"#);
    assert!(EMF.refusal(&edited(&memory, 1, "_class", "A")).contains("several packages have a class A"));
}

#[test]
fn a_package_that_an_edit_brings_in_is_located_beside_its_relatives() {
    let mut memory = EMF.exact(&file(None, &format!("02 01 {PACKAGE} 01 05'Book' 01")));
    memory.records.insert(2, json(r#"{"_class":"Reader"}"#));
    assert!(EMF.export(&memory).unwrap().ends_with(b"urn:shop:people\x01\x09//people\x01\x07Reader\x01"));
}

#[test]
fn a_bad_metamodel_is_explained() {
    let cases = [
        (vec![EcoreFile::new("x.ecore", "<a><b></a>")], "x.ecore: not an .ecore file: "),
        (vec![EcoreFile::new("x.ecore", "<a/>")], "x.ecore: not an .ecore file: it has no EPackage"),
        (
            vec![package("a", &class("A", r##"eSuperTypes="#//A""##, ""))],
            "the supertypes of class A form a cycle",
        ),
        (vec![package("a", &class("A", "", &attribute("n", "t.ecore#//T")))], "the type of A.n"),
        (
            vec![package("a", &class("A", "", "")), package("a", &class("B", "", ""))],
            "a different package has",
        ),
        (
            vec![package("a", &("<eSubpackages>".repeat(9999) + &"</eSubpackages>".repeat(9999)))],
            "nesting depth",
        ),
    ];
    for (ecores, cause) in cases {
        let message = import(&ecores).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
