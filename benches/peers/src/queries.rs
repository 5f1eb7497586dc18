//! Queries beside SQLite with the same indexes, and beside inlaydb with none.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use inlaydb::{CollectionMut, Filter, IndexSpec, Meaning, Query, Store};
use rusqlite::{Connection, Params};
use tempfile::TempDir;

use crate::data::digest;
use crate::engines::{Condition, Engine, Sqlite};
use crate::measure::{Bench, Round, timed};

const ENGINES: [Engine; 3] = [Engine::INLAY, Engine::Unindexed, Engine::SQLITE];

/// With a compound index, these make eight.
const INDEXED: [&str; 7] =
    ["geonameid", "name", "latitude", "longitude", "countrycode", "population", "timezone"];
const COMPOUND: [&str; 2] = ["countrycode", "latitude"];

const MESSAGES: u32 = 200_000;
const ROOMS: u32 = 100;

#[derive(serde::Serialize)]
struct Message {
    room: u32,
    sent: String,
    author: u32,
    text: String,
}

/// The same records for each of [`ENGINES`].
struct Contenders {
    stores: [Store; 2],
    sqlite: Connection,
    folders: [TempDir; 3],
}

type Run<'r> = &'r dyn Fn() -> Result<u64>;

impl Bench {
    pub fn queries(&self) -> Result<()> {
        self.city_queries()?;
        self.chat()
    }

    /// Counts with no index, beside loops that are written for them.
    pub fn filters(&self) -> Result<()> {
        let opened = self.opened(&Engine::PLAIN, |database| database.load(&self.data.cities))?;
        opened.iter().try_for_each(|(database, _)| database.scan().map(drop))?;
        for (workload, condition) in [
            ("filter_list", Condition::AlsoCalled("Paris")),
            ("filter_text", Condition::InCountryAbove("DE", 5000)),
            ("filter_number", Condition::Above(100_000)),
        ] {
            self.compare(workload, &Engine::PLAIN, self.data.cities.len(), |position, _| {
                repeated(&|| opened[position].0.count(condition))
            })?;
        }
        Ok(())
    }

    fn city_queries(&self) -> Result<()> {
        let load = |engine| self.loaded(engine);
        let all = Contenders::open([load(ENGINES[0])?, load(ENGINES[1])?, load(ENGINES[2])?])?;
        INDEXED.iter().try_for_each(|path| all.index(&[path]))?;

        let southernmost = || Query::new(Filter::eq("countrycode", "DE")).sort("latitude").limit(10);
        let sql = "WHERE doc ->> '$.countrycode' = 'DE' ORDER BY doc ->> '$.latitude', id LIMIT 10";
        self.finding("equal_then_sort", &all, &southernmost, sql)?;
        let far_page = || Query::default().sort("name").skip(200_000).limit(10);
        self.finding("skip", &all, &far_page, "ORDER BY doc ->> '$.name', id LIMIT 10 OFFSET 200000")?;
        self.counting("count_range", &all, &|| Filter::gte("population", 0), "doc ->> '$.population' >= 0")?;
        let american = || Filter::eq("countrycode", "US");
        self.counting("count_equal", &all, &american, "doc ->> '$.countrycode' = 'US'")?;

        // Any ten will do, so the engines need agree only on their number.
        let any_ten = |store, path| Ok(find(store, CITY, Query::new(Filter::gte(path, "A")).limit(10))?.0);
        let sql = "WHERE doc ->> '$.name' >= 'A' LIMIT 10";
        self.race("wide_range", &all, &|store| any_ten(store, "name"), &|| Ok(all.select(CITY, sql, [])?.0))?;

        // SQLite cannot index a list, so it has no part in this.
        let list = IndexSpec::new(["alternatenames"]);
        write(&all.stores[0], |cities| cities.create_index_with(&list).map(drop))?;
        self.compare("wide_range_in_list", &ENGINES[..2], 1, |position, _| {
            repeated(&|| any_ten(&all.stores[position], "alternatenames"))
        })?;
        write(&all.stores[0], |cities| cities.drop_index_with(&list).map(drop))?;

        all.index(&COMPOUND)?;
        let sql = "WHERE doc ->> '$.countrycode' = 'DE' ORDER BY doc ->> '$.latitude', id LIMIT 10";
        self.finding("compound", &all, &southernmost, sql)?;
        self.delete_all(all)
    }

    /// The time includes the commit and closing.
    fn delete_all(&self, all: Contenders) -> Result<()> {
        let Contenders { stores, sqlite, folders } = all;
        drop((stores, sqlite));
        self.compare("delete_all", &ENGINES, 1, |position, _| {
            let copy = self.new_folder()?;
            for file in fs::read_dir(folders[position].path())? {
                let (from, to) = file.map(|file| (file.path(), copy.path().join(file.file_name())))?;
                fs::copy(from, &to).and_then(|_| fs::File::open(to)?.sync_all())?;
            }
            timed(|| match ENGINES[position] {
                Engine::Sqlite { .. } => {
                    Ok(Sqlite::open(copy.path(), false)?.connection.execute("DELETE FROM cities", [])? as u64)
                }
                _ => write(&open(copy.path())?, |cities| cities.delete_where(&Filter::all())),
            })
        })
    }

    /// The latest 50 messages of a room, before a cursor. They stand in the collection that others use for cities.
    fn chat(&self) -> Result<()> {
        const PAGES: u32 = 8;
        if !self.wants("chat") {
            return Ok(());
        }
        let all = Contenders::open([self.new_folder()?, self.new_folder()?, self.new_folder()?])?;
        let mut random = fastrand::Rng::with_seed(1);
        let messages = Vec::from_iter((0..MESSAGES).map(|number| Message {
            room: random.u32(..ROOMS),
            sent: time_of(number),
            author: random.u32(..5000),
            text: (0..random.u8(5..120)).map(|_| random.lowercase()).collect(),
        }));
        for store in &all.stores {
            write(store, |collection| {
                collection.compare_as("sent", Meaning::Timestamp)?;
                messages.iter().try_for_each(|message| collection.insert(message).map(drop))
            })?;
        }
        let rows = messages.iter().map(|message| Ok([serde_json::to_string(message)?]));
        Sqlite::open(all.folders[2].path(), false)?
            .write("INSERT INTO cities (doc) VALUES (jsonb(?))", rows)?;
        all.index(&["room", "sent"])?;

        let sql =
            "WHERE doc ->> '$.room' = ? AND doc ->> '$.sent' < ? ORDER BY doc ->> '$.sent' DESC LIMIT 50";
        self.compare("chat", &ENGINES, PAGES as usize, |position, round| {
            let mut random = fastrand::Rng::with_seed(round);
            let cursors =
                Vec::from_iter((0..PAGES).map(|_| (random.u32(..ROOMS), time_of(random.u32(..MESSAGES)))));
            let page = |(room, before): &(u32, String)| match all.stores.get(position) {
                Some(store) => {
                    let older = Filter::eq("room", *room).and(Filter::lt("sent", before));
                    find(store, MESSAGE, Query::new(older).sort_descending("sent").limit(50))
                }
                None => all.select(MESSAGE, sql, (room, before)),
            };
            repeated(&|| cursors.iter().map(|cursor| Ok(page(cursor)?.1)).sum())
        })
    }

    fn finding(&self, workload: &str, all: &Contenders, query: &dyn Fn() -> Query, sql: &str) -> Result<()> {
        self.race(workload, all, &|store| Ok(find(store, CITY, query())?.1), &|| {
            Ok(all.select(CITY, sql, [])?.1)
        })
    }

    fn counting(
        &self,
        workload: &str,
        all: &Contenders,
        filter: &dyn Fn() -> Filter,
        sql: &str,
    ) -> Result<()> {
        let sql = format!("SELECT count(*) FROM cities WHERE {sql}");
        self.race(workload, all, &|store| Ok(store.read()?.collection("cities")?.count(filter())?), &|| {
            Ok(all.sqlite.prepare_cached(&sql)?.query_row([], |row| row.get::<_, u32>(0))?.into())
        })
    }

    fn race<'c>(
        &self,
        workload: &str,
        all: &'c Contenders,
        in_store: &dyn Fn(&'c Store) -> Result<u64>,
        in_sqlite: Run<'_>,
    ) -> Result<()> {
        self.compare(workload, &ENGINES, 1, |position, _| match all.stores.get(position) {
            Some(store) => repeated(&|| in_store(store)),
            None => repeated(in_sqlite),
        })
    }
}

/// The text and the number that are read from each result.
type Fields = [&'static str; 2];
const CITY: Fields = ["name", "population"];
const MESSAGE: Fields = ["text", "author"];

impl Contenders {
    fn open(folders: [TempDir; 3]) -> Result<Self> {
        let stores = [open(folders[0].path())?, open(folders[1].path())?];
        Ok(Self { stores, sqlite: Sqlite::open(folders[2].path(), false)?.connection, folders })
    }

    fn index(&self, paths: &[&str]) -> Result<()> {
        write(&self.stores[0], |records| records.create_index_with(&IndexSpec::new(paths.iter().copied())))?;
        let columns = Vec::from_iter(paths.iter().map(|path| format!("doc ->> '$.{path}'"))).join(", ");
        Ok(self.sqlite.execute_batch(&format!("CREATE INDEX {} ON cities ({columns})", paths.join("_")))?)
    }

    /// How many rows there are, and their digest.
    fn select(&self, [text, number]: Fields, clauses: &str, parameters: impl Params) -> Result<(u64, u64)> {
        let sql = ["SELECT doc ->> '$.", text, "', doc ->> '$.", number, "' FROM cities ", clauses].concat();
        let mut statement = self.sqlite.prepare_cached(&sql)?;
        let mut rows =
            statement.query_map(parameters, |row| Ok(digest(row.get_ref(0)?.as_str()?, row.get(1)?)))?;
        rows.try_fold((0, 0), |(count, sum), row| Ok((count + 1, fold(sum, row?))))
    }
}

/// How many records a query finds in a new snapshot, and their digest.
fn find(store: &Store, [text, number]: Fields, query: Query) -> Result<(u64, u64)> {
    let snapshot = store.read()?;
    let records = snapshot.collection("cities")?;
    let (text, number) = (records.field::<&str>(text)?, records.field::<u32>(number)?);
    records.find(query)?.try_fold((0, 0), |(count, sum), record| {
        let record = record?;
        Ok((count + 1, fold(sum, digest(record.get(&text)?, record.get(&number)?))))
    })
}

/// The order counts.
fn fold(sum: u64, digest: u64) -> u64 {
    (sum * 31 + digest) % (1 << 48)
}

fn open(folder: &Path) -> Result<Store> {
    Ok(Store::open(folder.join("cities.inlay"))?)
}

fn write<T>(store: &Store, change: impl FnOnce(&mut CollectionMut<'_>) -> inlaydb::Result<T>) -> Result<T> {
    let mut tx = store.write()?;
    let result = change(&mut tx.collection("cities")?)?;
    Ok(tx.commit().map(|()| result)?)
}

/// Of one width and in UTC, so that SQLite can compare it as text.
fn time_of(second: u32) -> String {
    let (day, hour, minute) = (1 + second / 86_400, second / 3600 % 24, second / 60 % 60);
    format!("2024-05-{day:02}T{hour:02}:{minute:02}:{:02}.{:03}Z", second % 60, second * 7 % 1000)
}

/// The mean time of as many runs as fit in a moment, after one that warms up.
fn repeated(run: Run<'_>) -> Result<Round> {
    const MOMENT: Duration = Duration::from_millis(60);
    let (answer, start, mut runs) = (run()?, Instant::now(), 0);
    while start.elapsed() < MOMENT {
        ensure!(run()? == answer, "the answer changed");
        runs += 1;
    }
    Ok((start.elapsed() / runs.max(1), answer))
}
