//! The simulator can fail, and no sync is needless: skipping any one breaks a promise.

use crate::Result;
use crate::disk::Barrier;
use crate::simulation::explorer::Explorer;
use crate::simulation::image::Image;
use crate::simulation::recorder::Plan;
use crate::simulation::workload::{Stack, Step, Workload};

fn run(seed: u64, plan: Plan) -> Result<()> {
    let mut explorer = Explorer::new(Stack::Plain, plan.skipped, seed);
    let mut workload = Workload::new(Stack::Plain, &Image::default(), None, plan, seed);
    for step in [Step::Commit, Step::Close, Step::Commit, Step::Close] {
        workload.take(step).unwrap();
    }
    explorer.rarity = 1000;
    explorer.explore(&workload.finish(), 0)
}

#[test]
fn skipping_any_one_sync_breaks_a_promise() {
    use Barrier::*;
    for barrier in [NewFile, NewName, JournalName, Tail, Commit, Journal, Changes, Root, Recovery] {
        // Recovery has something to sync only after a checkpoint that was cut short.
        let with = Plan { fatal: (barrier == Recovery).then_some(Root), ..Plan::default() };
        let without = Plan { skipped: Some(barrier), ..with.clone() };
        let mut errors =
            (0..200).filter_map(|seed| Some((seed, run(seed, without.clone()).err()?.to_string())));
        // A commit must be lost or unreadable. A blemish that only `check` finds is not enough.
        let broken = errors.find(|(_, error)| !error.contains("check finds"));
        let (seed, error) = broken.unwrap_or_else(|| panic!("nothing needs {barrier:?}"));
        println!("without {barrier:?}, seed {seed}: {error:.200}");
        run(seed, with).unwrap();
    }
}
