use super::super::date::Date;
use super::super::wire::{Input, Output, Style};
use super::{EMF, PACKAGE, file};
use crate::error::ErrorKind;
use crate::interchange::testing::{for_seeds, hex, shown};

#[track_caller]
fn check(style: Option<u32>, body: &str, records: &str) {
    assert_eq!(shown(&EMF.exact(&file(style, body))), records);
}

/// A resource whose one object is a `Sample` with these fields.
fn sample(fields: &str) -> String {
    format!("02 01 {PACKAGE} 01 07'Sample' {fields} 01")
}

#[test]
fn compressed_integers_change_width_at_their_bounds() {
    let bounds = [
        (0, "01"),
        (62, "3f"),
        (63, "4040"),
        (16_382, "7fff"),
        (16_383, "804000"),
        (4_194_302, "bfffff"),
        (4_194_303, "c0400000"),
        (1_073_741_822, "ffffffff"),
    ];
    for (int, bytes) in bounds {
        let mut out = Output::new(Style(None));
        out.int(int).unwrap();
        assert_eq!(out.bytes, hex(bytes));
        assert_eq!(Input::open(&file(None, bytes)).unwrap().int("it").unwrap(), int);
    }
    assert_eq!(Output::new(Style(None)).int(1_073_741_823).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn single_values_follow_the_style() {
    let cases = [
        (0, "02 05'flag' 01", r#""flag":true"#),
        (0, "03 05'byte' fe", r#""byte":-2"#),
        (0, "04 05'char' 20ac", r#""char":"€""#),
        (0, "04 05'char' d800", r#""char":55296"#),
        (0, "05 06'short' 8000", r#""short":-32768"#),
        (0, "06 05'long' 0000000100000000", r#""long":4294967296"#),
        (1, "07 06'float' 3dcccccd", r#""float":0.1"#),
        (0, "07 06'float' 07'1.0E-4'", r#""float":0.0001"#),
        (1, "08 07'double' 7ff8000000000000", r#""double":"NaN""#),
        (0, "08 07'double' 16'1.9999999999999998E23'", r#""double":2e+23"#),
        (0, "09 06'boxed' 03'-7'", r#""boxed":-7"#),
        (0, "09 06'boxed' 00", r#""boxed":null"#),
        (0, "09 06'boxed' 05'0x1F'", r#""boxed":"0x1F""#),
        (0, "0a 06'price' 06'19.90'", r#""price":19.9"#),
        (0, "0a 06'price' 17'0.10000000000000000001'", r#""price":"0.10000000000000000001""#),
        (0, "0c 05'data' 05'00FE'", r#""data":[0,254]"#),
        (2, "0d 05'date' 0000000005265c01", r#""date":"1970-01-02T00:00:00.001+0000""#),
        (2, "0d 05'date' 8000000000000000", r#""date":-9223372036854775808"#),
        (0, "0d 05'date' 1d'2001-02-03T04:05:06.007-0330'", r#""date":"2001-02-03T04:05:06.007-0330""#),
        (8, "0e 06'cover' fffffff8", r#""cover":"hard back""#),
        (0, "0e 06'cover' 05'SOFT'", r#""cover":"SOFT""#),
        (0, "0f 07'_class' 02'a' 10 06'_wire' 02'b'", r#""__class":"a","__wire":"b""#),
        (0, "11 07'_proxy' 02'c'", r#""Sample._proxy":"c""#),
        (0, "12 06'ratio' 05'-INF'", r#""ratio":"-Infinity""#),
        (0, "13 06'texts' 05 00 01 03 e9 00 0100 02 00 d800", r#""texts":[null,"","éĀ","�"]"#),
        (15, "14 07'floats' 02 04'0.5' 17 07'covers' 01", r#""floats":[0.5],"covers":[]"#),
    ];
    for (style, fields, members) in cases {
        check(Some(style), &sample(fields), &format!(r#"[{{"_class":"Sample",{members}}}]"#));
    }
}

#[test]
fn string_tables_share_names_and_pieces() {
    let package = "01 01 04 408b 04'urn' 3c 408c 05'shop' 01 02 04 408c 30 408d 06'ecore' 03 01 31";
    let texts = "13 408f 06'texts' 00 05 04 04 408c 22 408e 04 00 05 01 01";
    let records = r#"[{"_class":"Sample","texts":["shop Sample","shop Sample",null,""]}]"#;
    check(Some(0x10), &format!("02 01 {package} 01 408e 07'Sample' {texts} 01"), records);
}

#[test]
fn a_body_goes_at_the_first_mention_and_containers_are_inferred() {
    let second = "03 01 02 04 02 01";
    let body = format!(
        "02 01 {PACKAGE} 01 06'Shelf' 03 06'books' 03 02 01 02 05'Book' 04 07'sequel' {second} 01 03 01"
    );
    let records = concat!(
        r##"[{"_class":"Shelf","books":[{"$ref":"#/2"},{"$ref":"#/3"}]},"##,
        r##"{"_class":"Book","sequel":{"$ref":"#/3"},"shelf":{"$ref":"#/1"}},"##,
        r##"{"_class":"Book","sequel":{"$ref":"#/2"},"shelf":{"$ref":"#/1"}}]"##
    );
    check(None, &body, records);
}

#[test]
fn a_proxy_has_attributes_only_in_that_style() {
    let book = |proxy: &str| format!("02 01 {PACKAGE} 01 05'Book' 04 07'sequel' 02 01 01 00 {proxy} 01");
    let records = |proxy: &str| {
        format!(r##"[{{"_class":"Book","sequel":{{"$ref":"#/2"}}}},{{"_class":"Book",{proxy}}}]"##)
    };
    check(None, &book("02 02'b' 03'/1'"), &records(r#""_proxy":"b#/1""#));
    check(Some(4), &book("02 02'b' 00 02 05'name' 02'n' 01"), &records(r#""_proxy":"b","name":"n""#));
    check(None, &book("02 0b'shop.ecore' 01"), &records(r#""_proxy":"shop.ecore#""#));
}

#[test]
fn feature_maps_keep_their_order_and_may_use_built_in_features() {
    let markup = "02 28'http://www.eclipse.org/emf/2003/XMLType' 02 01 02'/' 01 14'XMLTypeDocumentRoot'";
    let entries =
        format!("01 01 06 07'remark' 02'a' {markup} 07 05'text' 02'b' 01 02 05'Book' 02 06'pages' 00000009");
    let records = r#"[{"_class":"Shelf","notes":[{"remark":"a"},{"text":"b"},{"Book.pages":9}]}]"#;
    check(None, &format!("02 01 {PACKAGE} 01 06'Shelf' 06 06'notes' 04 {entries} 01"), records);
}

#[test]
fn unknown_style_bits_and_a_trailer_are_kept() {
    check(Some(0x8000_0001), "01 'extra'", "[]");
}

#[test]
fn bad_input_is_refused_at_its_offset() {
    use ErrorKind::{Invalid, Malformed, Mismatch, Unsupported};
    let cases = [
        ("ffffffff".into(), Malformed, "a count of 1073741822 cannot fit"),
        ("02 00".into(), Malformed, "a root is null"),
        ("02 05".into(), Malformed, "object id 4 skips ahead"),
        ("02 01 01 06'urn:x' 01 08'x.ecore' 02'/'".into(), Invalid, r#""urn:x", a package that"#),
        (format!("02 01 {PACKAGE} 01 04'Cat' 01"), Mismatch, "no class \"urn:shop#Cat\""),
        (sample("02 05'legs'"), Mismatch, "class Sample has no feature \"legs\""),
        (sample("13 06'texts' ffffffff"), Malformed, "cannot fit"),
        (sample("0f 07'_class' bfffff"), Malformed, "cannot fit"),
        (sample("02 05'flag' 01 02 01"), Malformed, "repeated or out of order"),
        (sample("02 05'flag' 01 03 05'flag' 01"), Malformed, "two indexes"),
        (sample("0e 06'cover' 00000004"), Mismatch, "4 is not in the enum Cover"),
    ];
    for (body, kind, cause) in cases {
        EMF.assert_refused(&file(Some(8), &body), kind, cause);
    }
    let converted = "02 01 01 01 01 408b 09'urn:shop' 01 02 01 01 00 01 408c 07'Sample' 0a 408d 06'price' 01";
    EMF.assert_refused(
        &file(Some(0x10), converted),
        Unsupported,
        "Sample.price was written by a data converter",
    );
    EMF.assert_refused(&hex("89'emf'0a0d1a0a 02 01"), Unsupported, "version 2");
    EMF.assert_refused(b"<?xml version", Malformed, "not an EMF binary resource");
}

#[test]
fn a_string_cannot_be_repeated_without_bound() {
    let piece = format!("408b 80ffff '{}'", "a".repeat(65_534));
    let bomb = format!("02 01 01 01 802001 {piece} {}", "408b".repeat(8191));
    EMF.assert_refused(&file(Some(0x10), &bomb), ErrorKind::Limit, "expands");
}

#[test]
fn dates_are_julian_before_the_reform() {
    let cases = [
        (-12_219_292_800_000, "1582-10-15T00:00:00.000+0000"),
        (-12_219_292_800_001, "1582-10-04T23:59:59.999+0000"),
        (-62_135_769_600_000, "0001-01-01T00:00:00.000+0000"),
        (951_782_400_000, "2000-02-29T00:00:00.000+0000"),
    ];
    for (millis, text) in cases {
        assert_eq!(Date::utc(millis).format().unwrap(), text);
    }
    for wrong in
        ["1582-10-10", "1900-02-29", "2020-13-01", "2020-01-01T24:00", "2020-01-01T10:00:00.1234", "soon"]
    {
        assert!(Date::parse(wrong).is_none(), "{wrong}");
    }
    for_seeds(2000, |rng| {
        let millis = rng.i64(-62_135_769_600_000..) >> rng.u8(..30);
        assert_eq!(Date::parse(&Date::utc(millis).format().unwrap()).unwrap().millis, millis);
    });
}
