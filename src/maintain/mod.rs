//! Looking after a store's file: compaction, backup, checking, salvage, and a walk of its items.
//!
//! ```
//! use inlaydb::maintain::{self, Compaction};
//! use inlaydb::{Options, Store};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (path, copy) = (folder.path().join("atlas.inlay"), folder.path().join("copy.inlay"));
//! let store = Store::open(&path)?;
//! let mut tx = store.write()?;
//! tx.collection("cities")?.insert("Oslo")?;
//! tx.commit()?;
//! assert_eq!(maintain::backup(&store, &copy)?.records, 1);
//! store.close()?;
//!
//! Compaction::new().zip(true).run(&path, &Options::new())?;
//! assert!(maintain::check(&path, &Options::new())?.is_sound());
//! # Ok::<(), inlaydb::Error>(())
//! ```

mod check;
mod compact;
mod copy;
mod inspector;
mod pieces;
mod problem;
mod salvage;
mod source;
mod walk;

pub use check::{Checked, check};
pub use compact::{Compaction, backup, compact};
pub use copy::{Copied, Progress};
pub use problem::Problem;
pub use salvage::{Salvaged, SalvagedCollection, salvage};
pub use walk::{Item, ItemKind, walk};
