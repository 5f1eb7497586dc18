use std::fs;
use std::os::unix::fs::PermissionsExt;

use inlaydb::Store;

use crate::support::{Folder, wine_folder};

#[test]
fn output_never_overwrites_the_store_or_its_journal() {
    let folder = Folder::with_towns();
    folder.ok("ln -s db soft; ln db hard; ln -s db-journal dangling; ln -s . here");
    let (before, names) = (folder.read("db"), folder.names());
    let targets = ["db", "./db", "hard", "db-journal", "soft", "here/db", "here/db-journal", "dangling"];
    // Wine does not show a program that a name is a symbolic link.
    let (store, targets) =
        if wine_folder().is_some() { ("db", &targets[..4]) } else { ("soft", &targets[..]) };
    for target in targets {
        for command in [&format!("export {store} towns -o"), "compact db -o", "backup db", "salvage db"] {
            folder.says(1, &format!("inlaydb {command} {target}"), "is not overwritten");
        }
    }
    // Wine cannot say which file a descriptor from Unix is.
    if wine_folder().is_none() {
        folder.says(1, "inlaydb export db towns >> db", "standard output is the store");
    }
    assert_eq!((folder.read("db"), folder.names()), (before, names));
    folder.says(1, "inlaydb backup db other; inlaydb export db towns -o other", "other is a store");
}

#[test]
fn output_spares_the_shortened_journal_of_a_long_name() {
    let (folder, name) = (Folder::with_towns(), "n".repeat(250));
    let journal = Store::journal_path(folder.path(&name)).unwrap().file_name().unwrap().to_owned();
    let script = format!("mv db {name}; inlaydb export {name} towns -o {}", journal.display());
    folder.says(1, &script, "is the journal of");
}

#[test]
fn output_is_whole_or_absent_and_keeps_modes_and_links() {
    let folder = Folder::with_towns();
    folder.ok("echo old > out; chmod 640 out; ln -s out link");
    folder.run(1, "inlaydb export db towns --format emf -o link");
    assert_eq!((folder.read("out"), folder.names().as_str()), (b"old\n".to_vec(), "db link out towns.jsonl"));
    folder.ok("inlaydb export db towns -o link; test -L link");
    assert_eq!(folder.read("out"), folder.read("towns.jsonl"));
    assert_eq!(fs::metadata(folder.path("out")).unwrap().permissions().mode() & 0o777, 0o640);
    folder.says(1, "inlaydb export db towns -o absent/out", "cannot write absent/out: no such folder");
    folder.says(1, "inlaydb put absent/db c 1", "absent/db: no such folder");
}

#[test]
fn output_can_be_standard_output_or_a_pipe() {
    let folder = Folder::with_towns();
    let towns = folder.ok("cat towns.jsonl");
    assert_eq!(folder.ok("inlaydb export db towns -o /dev/stdout"), towns);
    assert_eq!(folder.ok("inlaydb export db towns -o -"), towns);
    assert_eq!(
        folder.ok("mkfifo pipe; cat pipe & inlaydb export db towns -o pipe; wait; test -p pipe"),
        towns
    );
    assert_eq!(
        folder.ok("echo 1 > log; inlaydb export db towns -o /dev/stdout >> log; cat log"),
        format!("1\n{towns}")
    );
}

#[test]
fn swapped_arguments_harm_nothing_and_get_a_hint() {
    let folder = Folder::with_towns();
    let before = (folder.read("db"), folder.read("towns.jsonl"));
    for (status, command) in [
        (1, "import towns.jsonl towns db"),
        (1, "import towns.jsonl towns new.inlay"),
        (1, "import towns.jsonl towns towns.jsonl"),
        (2, "import towns db towns.jsonl"),
        (2, "import towns new.inlay towns.jsonl"),
        (2, "import db towns.jsonl"),
        (2, "import db towns.jsonl towns"),
        (1, "put towns.jsonl towns 1"),
        (1, "find towns db"),
        (1, "compact towns.jsonl"),
        (1, "check towns.jsonl"),
        (1, "backup copy db"),
    ] {
        folder.says(status, &format!("inlaydb {command}"), "the store comes first");
    }
    assert_eq!((folder.read("db"), folder.read("towns.jsonl")), before);
    assert_eq!(folder.names(), "db towns.jsonl");
}

const READERS: &str =
    "inlaydb export db towns; inlaydb find db towns; inlaydb schema db towns; inlaydb info db
    inlaydb dump db; inlaydb check db; inlaydb get db towns Eelbrook population";

#[test]
fn reading_works_beside_a_writer_and_writing_waits_for_it() {
    let folder = Folder::with_towns();
    let store = Store::open(folder.path("db")).unwrap();
    let mut transaction = store.write().unwrap();
    transaction.collection("towns").unwrap().set(5, "population", 9).unwrap();
    transaction.commit().unwrap();
    assert!(folder.ok(READERS).ends_with("\n9"));
    assert_eq!(folder.ok("inlaydb backup db copy; inlaydb get copy towns Eelbrook population"), "9");
    folder.says(1, "inlaydb set db towns Eelbrook population=1 --timeout 0.05", "db is locked");
    folder.says(1, "inlaydb compact db --timeout 0", "db is in use");
    folder.run(2, "inlaydb compact db --timeout soon");
}

#[test]
fn reading_works_in_a_read_only_folder() {
    let folder = Folder::with_towns();
    assert!(
        folder
            .ok(&format!("trap 'chmod 700 .' EXIT; chmod 444 db; chmod 555 .; {READERS}"))
            .ends_with("\n2305")
    );
}
