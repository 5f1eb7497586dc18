//! What the cells of a column become.

use inlaydb::interchange::Import;

use crate::support::{check, named, refused};

/// Checks a table whose second column holds `cells`, which are separated by `|`.
#[track_caller]
fn column_with(import: Import, delimiter: char, cells: &str, values: &str, notice: &str) {
    let rows: String = cells.split('|').map(|cell| format!("x{delimiter}{cell}\n")).collect();
    let records: Vec<String> = values.split('|').map(|value| format!(r#"{{"k":"x","v":{value}}}"#)).collect();
    check(
        &import.name("a.csv").delimiter(delimiter),
        format!("k{delimiter}v\n{rows}"),
        &records.join(" "),
        notice,
    );
}

#[track_caller]
fn column(cells: &str, values: &str, notice: &str) {
    column_with(Import::new(), ',', cells, values, notice);
}

#[test]
fn numbers() {
    column("1|-20|0|\"3\"| 4 ", "1|-20|0|3|4", "");
    column(".097|1469.250000|-.5|2|1e3|1.5E-7|+1", "0.097|1469.25|-0.5|2.0|1000.0|1.5e-7|1.0", "");
    let long = "9007199254740993|-123456789012345678901234567890123456789012345678901234567890";
    column(long, long, "");
    column("0.5|9007199254740993", "0.5|9007199254740993", "");
}

#[test]
fn codes_stay_text() {
    column("10001|00501", r#""10001"|"00501""#, "");
    column("0E8|00M|12", r#""0E8"|"00M"|"12""#, "");
    column("0E0|12", r#""0E0"|"12""#, "");
    column("1e999|1", r#""1e999"|"1""#, "");
    column("+4722334455|+15551234", r#""+4722334455"|"+15551234""#, "");
    column("None|NA|some|inf", r#""None"|"NA"|"some"|"inf""#, "");
    column("2024-01-05|01/02/2024|1.2.2024", r#""2024-01-05"|"01/02/2024"|"1.2.2024""#, "");
}

#[test]
fn the_last_value_counts_as_much_as_the_first() {
    let (cells, values) = ("7|".repeat(40_000), "\"7\"|".repeat(40_000));
    column(&format!("{cells}7b"), &format!("{values}\"7b\""), "is text because line 40002 has \"7b\"");
}

#[test]
fn booleans() {
    column("true|FALSE|", "true|false|null", "");
    column("true|maybe", r#""true"|"maybe""#, "");
}

#[test]
fn empty_cells() {
    column("a||\"\"| ", r#""a"|null|""|" ""#, "");
    column("1||\"\"| ", r#"1|null|""|null"#, "empty text among its numbers (line 4)");
    column_with(Import::new().null(""), ',', "1|\"\"", "1|null", "");
    column_with(Import::new().text(true), ',', "1||\"\"|true", r#""1"|""|""|"true""#, "");
}

#[test]
fn words_for_missing_numbers_are_pointed_out() {
    column("1|NA", r#""1"|"NA""#, "--null \"NA\" reads that as null");
    column_with(Import::new().null("NA"), ',', "1|NA", "1|null", "");
}

#[test]
fn numbers_with_symbols_and_totals_are_pointed_out() {
    column("$5|$6.50", r#""$5"|"$6.50""#, "is text because line 2 has \"$5\"");
    column("5|(6)", r#""5"|"(6)""#, "is text because line 3 has \"(6)\"");
    let records = r#"{"k":"x","v":1} {"k":"Total","v":1}"#;
    check(&named("a.csv"), "k,v\nx,1\nTotal,1\n", records, "line 3 looks like a row of totals");
}

#[test]
fn decimal_commas_and_thousands() {
    let semicolons = |cells, values, notice| column_with(Import::new(), ';', cells, values, notice);
    semicolons("1,5|-0,25|3", "1.5|-0.25|3.0", "decimal comma");
    semicolons("1,234", "1.234", "decimal comma");
    semicolons("1.234,5|2.000|1\u{a0}000,25", "1234.5|2000.0|1000.25", "grouped thousands");
    semicolons("1.5|1.234", "1.5|1.234", "");
    semicolons("1.5|1,5", r#""1.5"|"1,5""#, "do not all fit one decimal mark");
    column("\"1,234.50\"|7", "1234.5|7.0", "grouped thousands");
    column_with(Import::new(), '\t', "1,5|1,234", "1.5|1.234", "decimal comma");
    check(&named("a.csv").delimiter(';'), "a;b\n1.234;0,5\n", r#"{"a":1234,"b":0.5}"#, "grouped thousands");
}

#[test]
fn an_ambiguous_mark_is_never_guessed_in_silence() {
    refused(
        &named("a.csv"),
        "a;b\nx;1.234\n",
        "a.csv, line 2: the point in \"1.234\", in column \"b\", may mark",
    );
    column_with(Import::new().decimal('.'), ';', "1.234", "1.234", "");
    column_with(Import::new().decimal(','), ';', "1.234", "1234", "");
    column("\"1,234\"", r#""1,234""#, "--decimal");
    column("\"1,5\"", r#""1,5""#, "--decimal");
    column_with(Import::new().decimal(','), ',', "\"1,5\"", "1.5", "");
    refused(&named("a.csv").decimal('x'), "a\n", "the decimal mark must be");
}

#[test]
fn a_column_is_text_if_the_key_or_the_declared_type_is() {
    use crate::support::Scratch;
    let (csv, records) =
        (named("a.csv"), |scratch: &Scratch| scratch.text(inlaydb::interchange::Export::new()));
    let keyed = |first: &str| {
        let scratch = Scratch::with(&csv, first);
        scratch.change(|records| records.set_key("zip")).unwrap();
        scratch
    };
    let scratch = keyed("zip,n\n00501,1\n12345,2\n");
    assert!(scratch.import(&csv, &b"zip,n\n12345,9\n"[..]).unwrap().notices.is_empty());
    assert_eq!(records(&scratch), "{\"zip\":\"00501\",\"n\":1}\n{\"zip\":\"12345\",\"n\":9}\n");
    let imported = keyed("zip\n12345\n").import(&csv, &b"zip\n00501\n12345\n"[..]).unwrap();
    assert!(imported.notices.concat().contains("is text here but an integer in the collection"));

    let scratch = Scratch::new();
    let schema = r#"{"fields": {"zip": "Text", "flag": "Text(US-ASCII)?", "n": "Int32"}}"#.parse().unwrap();
    scratch.change(|records| records.declare(&schema)).unwrap();
    scratch.import(&csv, &b"zip,flag,n\n12345,true,1\n1.50,,2\n"[..]).unwrap();
    assert_eq!(
        records(&scratch),
        "{\"zip\":\"12345\",\"flag\":\"true\",\"n\":1}\n{\"zip\":\"1.50\",\"n\":2}\n"
    );
}
