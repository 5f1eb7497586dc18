//! A stock list with a key, an index, a transaction and a counter that changes in place.
//!
//! ```text
//! cargo run --example inventory                               a tour, in a temporary store
//! cargo run --example inventory -- shop.inlay add M4 "M4 bolt" 500 steel fastener
//! cargo run --example inventory -- shop.inlay sell M4 20 [SKU COUNT]...
//! cargo run --example inventory -- shop.inlay tagged steel
//! ```

use std::error::Error;
use std::process::ExitCode;

use inlaydb::{Filter, Link, Query, Store, Update};
use serde::{Deserialize, Serialize};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Its text borrows from the store when it is read.
#[derive(Serialize, Deserialize)]
struct Item<'a> {
    sku: &'a str,
    name: &'a str,
    stock: u32,
    #[serde(borrow)]
    tags: Vec<&'a str>,
}

#[derive(Serialize)]
struct Sale {
    item: Link,
    count: u32,
}

fn open(path: impl AsRef<std::path::Path>) -> Result<Store> {
    let store = Store::open(path)?;
    let mut tx = store.write()?;
    let mut items = tx.collection("items")?;
    // Both do nothing if they have been done before.
    items.set_key("sku")?;
    items.create_index("tags")?;
    tx.commit()?;
    Ok(store)
}

/// Adds an item, or replaces the one with its SKU.
fn add(store: &Store, item: &Item) -> Result<()> {
    let mut tx = store.write()?;
    tx.collection("items")?.upsert(item)?;
    Ok(tx.commit()?)
}

/// Sells a whole order or none of it: returning early drops the transaction, which undoes it.
fn sell(store: &Store, order: &[(&str, u32)]) -> Result<()> {
    let mut tx = store.write()?;
    for &(sku, count) in order {
        let mut items = tx.collection("items")?;
        let (id, stock) = match items.get_by_key(sku)? {
            Some(record) => (record.id(), record.deserialize::<Item>()?.stock),
            None => return Err(format!("there is no item {sku}").into()),
        };
        if stock < count {
            return Err(format!("only {stock} of {sku} left").into());
        }
        items.update_by_id(id, &Update::new().inc("stock", -i64::from(count)))?;
        tx.collection("sales")?.insert(&Sale { item: Link::to("items", id), count })?;
    }
    Ok(tx.commit()?)
}

/// The items with a tag, scarcest first.
fn tagged(store: &Store, tag: &str) -> Result<Vec<String>> {
    let snapshot = store.read()?;
    let mut lines = Vec::new();
    for record in snapshot.collection("items")?.find(Query::new(Filter::eq("tags", tag)).sort("stock"))? {
        let record = record?;
        let Item { sku, name, stock, .. } = record.deserialize()?;
        lines.push(format!("{stock} x {name} ({sku})"));
    }
    Ok(lines)
}

fn tour() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let store = open(folder.path().join("shop.inlay"))?;
    add(&store, &Item { sku: "M4", name: "M4 bolt", stock: 500, tags: vec!["steel", "fastener"] })?;
    add(&store, &Item { sku: "H1", name: "Hammer", stock: 3, tags: vec!["steel", "tool"] })?;
    add(&store, &Item { sku: "D8", name: "Dowel", stock: 90, tags: vec!["wood", "fastener"] })?;

    sell(&store, &[("M4", 20), ("H1", 1)])?;
    if let Err(refusal) = sell(&store, &[("M4", 100), ("H1", 5)]) {
        println!("order refused: {refusal}");
    }
    let steel = tagged(&store, "steel")?;
    println!("{}", steel.join("\n"));
    assert_eq!(steel, ["2 x Hammer (H1)", "480 x M4 bolt (M4)"], "the refused order left no trace");
    Ok(store.close()?)
}

fn run(arguments: &[&str]) -> Result<()> {
    match *arguments {
        [] => tour(),
        [path, "add", sku, name, stock, ref tags @ ..] => {
            let item = Item { sku, name, stock: stock.parse()?, tags: tags.to_vec() };
            add(&open(path)?, &item)
        }
        [path, "sell", ref pairs @ ..] if let (lines @ [_, ..], []) = pairs.as_chunks() => {
            let order =
                lines.iter().map(|[sku, count]| Ok((*sku, count.parse()?))).collect::<Result<Vec<_>>>()?;
            sell(&open(path)?, &order)
        }
        [path, "tagged", tag] => {
            tagged(&open(path)?, tag)?.iter().for_each(|line| println!("{line}"));
            Ok(())
        }
        _ => {
            Err("usage: inventory STORE (add SKU NAME STOCK [TAG...] | sell (SKU COUNT)... | tagged TAG)"
                .into())
        }
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match run(&Vec::from_iter(arguments.iter().map(String::as_str))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
