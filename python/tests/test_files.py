import gzip
import io
import os
import pickle
import re
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import inlaydb
import pytest
from inlaydb import Collection, Database


@pytest.mark.parametrize("name", ["a.json", "a.jsonl.gz", "a.csv", "a.dbn", "a.parquet", "a.elsa"])
def test_out_and_back(towns: Collection, things: Collection, tmp_path: Path, name: str) -> None:
    assert towns.export_file(tmp_path / name).records == 3
    assert things.import_file(tmp_path / name, nested=True).records == 3
    assert list(things.find()) == list(towns.find())


def test_times_decimals_and_bytes_pass_through_parquet(db: Database) -> None:
    document = {"at": datetime(2025, 5, 17, 0, 0, 0, 1, UTC), "sum": Decimal("-1.50"), "raw": b"\xff"}
    db.a.insert_one(document)
    db.a.export_file(file := io.BytesIO(), "parquet")
    assert db.b.import_file(io.BytesIO(file.getvalue())).format == "parquet"
    assert repr(db.b.get(1)) == repr(document)


def test_a_guess_is_a_warning_that_an_option_settles(things: Collection) -> None:
    table = gzip.compress(b"code;size\n7;1,5\n8;NA\n")
    with pytest.raises(inlaydb.Notice):
        things.import_file(io.BytesIO(table))
    assert things.estimated_document_count() == 0
    things.import_file(
        io.BytesIO(table), format="csv", delimiter=";", decimal=",", null="NA", text_column=["code"]
    )
    assert list(things.find()) == [{"code": "7", "size": 1.5}, {"code": "8", "size": None}]
    things.set(1, "code", "=1")
    with pytest.warns(inlaydb.Notice, match="formulas"):
        assert things.export_file(io.BytesIO(), "csv").guarded_cells == 1


def test_a_failed_import_leaves_nothing(things: Collection) -> None:
    class Failing(io.BytesIO):
        def read(self, size: int | None = -1) -> bytes:
            if chunk := super().read(size):
                return chunk
            raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        things.import_file(Failing(b'{"a":1}\n' * 20_000))
    with pytest.raises(inlaydb.MalformedError, match="line 2"):
        things.import_file(io.BytesIO(b'{"a":1}\n{"a":}\n'), format="jsonl")
    with pytest.raises(TypeError, match="mode 'rb'"):
        things.import_file(io.StringIO("{}"))
    with pytest.raises(TypeError, match="no option"):
        things.import_file(io.BytesIO(b"{}"), sep=",")
    assert things.database.list_collection_names() == []


def test_an_export_spares_the_shortened_journal_of_a_long_name(tmp_path: Path) -> None:
    with inlaydb.open(tmp_path / ("n" * 250)) as db:
        db.things.insert_one({"a": 1})
        [journal] = tmp_path.glob("*-journal")
        with pytest.raises(inlaydb.InvalidError, match="not overwritten"):
            db.things.export_file(journal)


def test_an_export_harms_no_other_file(towns: Collection, path: Path) -> None:
    for own in [str(path), f"{path}-journal"]:
        with pytest.raises(inlaydb.InvalidError, match="not overwritten"):
            towns.export_file(own)
    (old := path.with_name("old.json")).write_text("old")
    before = sorted(os.listdir(path.parent))
    with pytest.raises(inlaydb.NotFoundError):
        towns.database["no"].export_file(old)
    assert (old.read_text(), sorted(os.listdir(path.parent))) == ("old", before)
    assert towns.export_file(old).format == "json" and "Ashby" in old.read_text()


def test_layers(path: Path) -> None:
    with inlaydb.open(path, passphrase="sésame", zip=True) as db:
        db.a.insert_one({"text": "plain to see " * 20_000})
    assert b"plain to see" not in path.read_bytes() and path.stat().st_size < 100_000
    with pytest.raises(inlaydb.KeyRequiredError):
        inlaydb.open(path)
    inlaydb.compact(path, passphrase="sésame", new_key=b"k" * 32)
    with pytest.raises(inlaydb.WrongKeyError):
        inlaydb.open(path, key=b"x" * 32)
    with inlaydb.open(path, key=b"k" * 32, read_only=True) as db, pytest.raises(inlaydb.ReadOnlyError):
        db.a.delete(1)
    assert inlaydb.compact(path, key=b"k" * 32, decrypt=True, zip=False).records == 1
    assert b"plain to see" in path.read_bytes()


def test_what_cannot_be_opened(path: Path) -> None:
    senseless: list[dict[str, Any]] = [{"key": b"short"}, {"passphrase": ""}, {"timeout": -1}]
    for options in senseless:
        with pytest.raises(inlaydb.InvalidError):
            inlaydb.open(path, **options)
    with pytest.raises(inlaydb.NotFoundError):
        inlaydb.open(path, create=False)
    with inlaydb.open(path, shared=False), pytest.raises(inlaydb.BusyError):
        inlaydb.open(path, timeout=0)
    path.write_text("Some words, and no store at all. " * 9)
    with pytest.raises(inlaydb.NotAStoreError):
        inlaydb.open(path)


def test_maintenance(db: Database, path: Path) -> None:
    db.a.insert_many({"n": n, "text": f"record {n} " * 100} for n in range(500))
    db.a.delete_many({"n": {"$lt": 490}, "text": {"$regex": "[1-9] "}})
    db.sync()
    assert db.stats().reclaimable_bytes > 400_000 and db.shrink() > 200_000
    copy = path.with_name("copy")
    assert db.backup(copy).records == 59 and inlaydb.check(copy).is_sound
    copy.write_bytes(copy.read_bytes().replace(b"record 495", b"record 000", 1))
    assert len(inlaydb.check(copy).problems) > 0
    with inlaydb.open(copy, read_only=True) as damaged, pytest.raises(inlaydb.DamagedError):
        list(damaged.a.find())
    salvaged = inlaydb.salvage(copy, path.with_name("saved"))
    assert salvaged.collections["a"] == inlaydb.results.SalvagedCollection(58, 1, [range(496, 497)])


def test_a_store_in_memory_can_be_saved(path: Path) -> None:
    with inlaydb.in_memory() as db:
        db.a.insert_one({})
        db.backup(path)
    assert inlaydb.check(path).records == 1


def test_each_kind_of_error_has_an_exception_that_can_be_pickled() -> None:
    source = (Path(__file__).parents[2] / "src" / "error.rs").read_text(encoding="utf-8")
    kinds = re.findall(
        r"^    (\w+),$", source.partition("enum ErrorKind")[2].partition("\n}")[0], re.MULTILINE
    )
    assert len(kinds) >= 15
    for kind in kinds:
        error = pickle.loads(pickle.dumps(getattr(inlaydb, f"{kind}Error")("why")))
        assert isinstance(error, inlaydb.Error) and str(error) == "why"
