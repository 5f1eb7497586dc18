//! Transactions that write past the end of the store.

use crate::Options;
use crate::simulation::explorer::examine;
use crate::simulation::image::Image;
use crate::simulation::workload::Stack;

#[test]
fn definitions_that_were_written_straight_to_the_file_can_change_again() {
    let folder = Image::default().to_folder();
    let store = Options { transaction_bytes: 100, ..Stack::Plain.options() }.open(folder.store()).unwrap();
    let mut tx = store.write().unwrap();
    tx.collection("a").unwrap().insert("a record").unwrap();
    for name in ["b", "c", "d"] {
        tx.read().unwrap();
        tx.collection(name).unwrap();
    }
    tx.commit().unwrap();
    assert_eq!(examine(Stack::Plain, &folder.to_image()).unwrap().0.len(), 4);
}
