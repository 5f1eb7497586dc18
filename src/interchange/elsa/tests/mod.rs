mod corpus;
mod edits;
mod random;
mod vectors;

use crate::interchange::testing::Format;

const ELSA: Format =
    Format { read: |input, sink| super::read_with(input, sink, &super::Options::new()), write: super::write };

/// Defines inline class 0 as `Node { int n; String label; Node next; }`.
const NODE: &str = "b0 80 0004'Node' 00 00 83 0001'n' 01 0003'int' \
                    0005'label' 00 0010'java.lang.String' 0004'next' 00 0004'Node'";

/// Defines inline class 0 as the enum `Tone`.
const TONE: &str = "b0 80 0004'Tone' 01 01";

/// A constant of `Tone`, up to its name.
const A_TONE: &str =
    "af 80 aced0005 7e 72 0f7f7f7fff 0004'Tone' 78 72 0f7f7f7fff 000e'java.lang.Enum' 78 70 74";

#[test]
fn plain_data_comes_back_equal() {
    ELSA.assert_plain_data_comes_back();
    ELSA.assert_plain_links_are_renumbered();
}

#[test]
fn a_second_import_adds_plain_records_or_is_refused() {
    ELSA.assert_second_import_rule(&[0xa8, 0x81, 0x0e]);
}
