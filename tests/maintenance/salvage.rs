//! What salvage saves after each kind of loss.

use std::fs;

use inlaydb::{ErrorKind, Options, Value, maintain};

use crate::support::{change, contents, fill, length, stacks, town};
use crate::tools::{PROLOGUE, Sample, journal, overwrite, worst_salvage};

#[test]
fn no_record_is_lost_with_the_header_the_roots_the_catalog_or_an_index() {
    for options in stacks() {
        let sample = Sample::new(&options, 520);
        let (whole, items) = (sample.bytes(), sample.items());
        let losses: [&[&str]; 7] = [
            &["header: 0", "root: 512"],
            &["root: 512", "root: 5632"],
            &["copy 1", "free space", "index on name"],
            &["copy 2", "c, id table, level 1"],
            &["c, id table, level 0"],
            &["list of tables"],
            &["header: 0", "root:", "copy 1", "list of", "id table"],
        ];
        for loss in losses {
            for name in loss {
                let is_named = |item: &&crate::tools::Listed| {
                    item.content.contains(name)
                        || item.content.replacen(':', &format!(": {}", item.range.start), 1).starts_with(name)
                };
                assert!(
                    items.iter().filter(is_named).map(|item| sample.spoil(&item.range)).count() > 0,
                    "{name}"
                );
            }
            let (report, saved) = sample.salvage();
            assert_eq!(saved.expected.len(), sample.expected.len(), "{loss:?}");
            assert!(!report.problems.is_empty() && !sample.problems().is_empty(), "{loss:?}");
            let has_count = !loss.concat().contains("list of");
            assert_eq!(report.is_complete(), has_count, "{loss:?}");
            assert_eq!(saved.next_id(), if has_count { 521 } else { 2_000_000 }, "{loss:?}");
            let snapshot = saved.open().read().unwrap();
            assert!(snapshot.collection("c").unwrap().get_by_key("Town 519 on the river").unwrap().is_some());
            sample.write(0, &whole);
        }
    }
}

#[test]
fn says_which_records_were_lost() {
    let sample = Sample::new(&Options::new(), 50);
    let victims = ["record 2:", "record 3:", "record 49:"].map(|record| sample.find(record).remove(0));
    victims.iter().for_each(|record| sample.spoil(record));
    let (report, saved) = sample.salvage();
    let towns = &report.collections[0];
    assert_eq!((towns.name.as_str(), towns.saved, towns.lost), ("c", 37, Some(3)));
    assert_eq!(towns.lost_ids, [2..=3, 49..=49]);
    assert_eq!(
        Vec::from_iter(report.problems.iter().map(|problem| problem.offset)),
        victims.map(|record| record.start)
    );
    assert_eq!(saved.next_id(), 51);
}

#[test]
fn only_an_encrypted_store_needs_one_of_its_headers() {
    for (options, is_encrypted) in stacks().into_iter().zip([false, false, true, true]) {
        let sample = Sample::new(&options, 20);
        sample.write(0, &[0; 8192]);
        if is_encrypted {
            let error = maintain::salvage(&sample.path, sample.beside("new"), &options).unwrap_err();
            assert!(error.kind() == ErrorKind::Damaged && error.to_string().contains("salt"), "{error}");
        } else {
            assert_eq!(sample.salvage().1.expected, sample.expected);
        }
    }
}

#[test]
fn with_both_copies_of_the_types_lost_it_says_so_and_makes_nothing() {
    let sample = Sample::new(&Options::new(), 20);
    sample.find(", copy").iter().for_each(|copy| sample.spoil(copy));
    let error = maintain::salvage(&sample.path, sample.beside("new"), &sample.options).unwrap_err();
    assert!(error.to_string().contains("types are lost") && sample.names() == ["test.inlay"], "{error}");
}

#[test]
fn a_truncated_store_gives_up_what_precedes_the_cut() {
    for options in stacks() {
        let sample = Sample::made(&options, |store| {
            fill(store, (1..=1000).map(town));
            change(store, |towns| towns.create_index("population"));
        });
        let holder = sample.items().into_iter().find(|item| item.content.contains("Town 700 ")).unwrap();
        fs::OpenOptions::new().write(true).open(&sample.path).unwrap().set_len(holder.range.end + 9).unwrap();
        let (report, saved) = sample.salvage();
        assert!((700..1000).contains(&saved.expected.len()) && !report.is_complete(), "{report:?}");
        assert!(report.problems[0].cause.contains("truncated") && saved.next_id() > 1000);
    }
}

#[test]
fn a_journal_is_honoured_even_where_the_tables_are_lost() {
    for options in stacks() {
        let sample = Sample::new(&options, 600);
        let store = sample.open();
        change(&store, |towns| towns.delete(2).and_then(|_| towns.set(3, "population", 7)));
        change(&store, |towns| {
            towns.set(4, "name", "Moved".repeat(40)).and_then(|()| towns.insert(&town(900)))
        });
        let (expected, pages) = (contents(&store), sample.find("c, id table"));
        for loss in 0..3 {
            let killed = sample.killed(expected.clone());
            let size = length(&killed.path);
            pages.iter().filter(|page| loss > 0 && page.end <= size).for_each(|page| killed.spoil(page));
            [PROLOGUE[1], PROLOGUE[3]]
                .iter()
                .filter(|_| loss > 1)
                .for_each(|root| killed.write(*root, b"lost"));
            let (report, saved) = killed.salvage();
            assert!(saved.expected == expected && report.is_complete(), "{loss}: {report:?}");
        }
    }
}

#[test]
fn the_commits_before_damage_in_the_journal_are_used() {
    for options in stacks() {
        let sample = Sample::new(&options.relaxed(false), 5);
        let store = sample.open();
        fill(&store, [town(100)]);
        let expected = contents(&store);
        let end = fs::read(journal(&sample.path)).unwrap().iter().rposition(|byte| *byte != 0).unwrap();
        (101..104).for_each(|number| fill(&store, [town(number)]));
        let killed = sample.killed(expected);
        overwrite(&journal(&killed.path), end as u64 + 80, &[0x55; 30]);
        let (report, saved) = killed.salvage();
        assert!(saved.expected == killed.expected && !report.is_complete(), "{report:?}");
        assert!(report.problems[0].place.contains("journal") && saved.next_id() > 9);
    }
}

#[test]
fn a_journal_that_cannot_be_used_is_reported() {
    let sample = Sample::new(&Options::new(), 5);
    let store = sample.open();
    fill(&store, [town(100)]);
    let killed = sample.killed(contents(&store));
    killed.write(0, &[0; 8192]);
    let (report, saved) = killed.salvage();
    assert!(
        !report.is_complete() && report.problems[0].place == "the journal" && saved.next_id() > 6,
        "{report:?}"
    );
}

#[test]
fn what_was_never_committed_stays_out() {
    for options in stacks() {
        let sample = Sample::made(&options, |store| fill(store, (0..20).map(town)));
        let (store, committed) = (sample.open(), length(&sample.path));
        let mut tx = store.write().unwrap();
        let mut towns = tx.collection("c").unwrap();
        (0..40).try_for_each(|_| towns.insert(&"uncommitted ".repeat(1000)).map(drop)).unwrap();
        towns.read().unwrap();
        assert!(length(&sample.path) > committed);
        let losses: [&[&str]; 3] = [&["id table"], &["id table", "list of tables"], &["id table", "root"]];
        for loss in losses {
            let killed = sample.killed(sample.expected.clone());
            loss.iter().flat_map(|name| sample.find(name)).for_each(|item| killed.spoil(&item));
            assert_eq!(killed.salvage().1.expected, sample.expected, "{loss:?}");
        }
    }
}

#[test]
fn a_store_inside_a_record_is_not_mistaken_for_records() {
    let inner = Sample::made(&Options::new(), |store| fill(store, (0..20).map(town)));
    let sample = Sample::made(&Options::new(), |store| fill(store, [Value::Bytes(inner.bytes()), town(1)]));
    ["record 1:", "id table", "list of tables"]
        .map(|name| sample.find(name).remove(0))
        .iter()
        .for_each(|item| sample.spoil(item));
    assert_eq!(sample.salvage().1.expected, [(2, town(1))]);
}

#[test]
fn frames_that_all_claim_half_the_file_take_no_quadratic_time() {
    // Checksumming each would read a terabyte, and the test would not end.
    let sample = Sample::made(&Options::new(), |store| fill(store, (0..20).map(town)));
    let claim = b"\x02\x01I\x80\x80\x80\x02sum!\x03\x10\x01\x01";
    sample.write(length(&sample.path), &claim.repeat((8 << 20) / claim.len()));
    sample.find("id table").iter().for_each(|page| sample.spoil(page));
    [PROLOGUE[1], PROLOGUE[3]].into_iter().for_each(|root| sample.write(root, b"lost"));
    assert_eq!(sample.salvage().1.expected, sample.expected);
}

#[test]
fn one_bad_block_costs_only_the_records_in_it() {
    let sample = Sample::made(&Options::new(), |store| fill(store, (0..600).map(town)));
    assert!(worst_salvage(&sample, (0..length(&sample.path)).step_by(3001)) > 0.85);
}
