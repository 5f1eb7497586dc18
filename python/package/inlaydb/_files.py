"""The files of an import or an export."""

import glob
import gzip
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypedDict

from . import _native
from ._arguments import Form, Path
from .errors import Error, InvalidError, IoError, NotAStoreError, NotFoundError, Notice


class Reader(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Writer(Protocol):
    def write(self, data: bytes, /) -> Any: ...


class ImportOptions(TypedDict, total=False):
    """The flags of `inlaydb import`, with `_` for `-`. A flag that may be repeated takes a list."""

    format: str
    encoding: str
    at: str
    entries: str
    whole: bool
    text: bool
    text_column: str | Sequence[str]
    number_column: str | Sequence[str]
    null: str | Sequence[str]
    delimiter: str
    decimal: str
    quote: str
    escape: str
    skip_rows: int
    skip_footer: int
    header_rows: int
    no_header: bool
    no_quotes: bool
    nested: bool
    ecore: Path | Sequence[Path]
    elsa_version: str
    elsa_config: Form


def name_of(file: object) -> str | None:
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    if not isinstance(name, str | os.PathLike):
        return None
    return os.fsencode(name).decode(errors="replace")


def announce(notices: list[str]) -> None:
    for notice in notices:
        warnings.warn(notice, Notice, stacklevel=3)


@contextmanager
def reading(source: Path | Reader) -> Iterator[Reader]:
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            yield file
    else:
        yield source


@contextmanager
def writing(destination: Path | Writer) -> Iterator[Writer]:
    if not isinstance(destination, str | os.PathLike):
        yield destination
        return
    with _replacing(destination) as file:
        if os.fspath(destination).lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, file) as zipped:
                yield zipped
        else:
            yield file


@contextmanager
def _replacing(path: Path) -> Iterator[Any]:
    """A file that takes the place of `path` once it is whole."""
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:
            yield device
        return
    target = os.path.realpath(path)
    if _is_store(target) or _is_journal(target):
        raise InvalidError(f"{os.fspath(path)} belongs to a store, and is not overwritten")
    temporary = os.path.join(os.path.dirname(target), f".inlaydb-{secrets.token_hex(8)}")
    try:
        with open(temporary, "xb") as file:
            if os.path.exists(target):
                # Opening it proves that it may be written, which renaming over it would not.
                open(target, "ab").close()
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(FileNotFoundError):
            os.remove(temporary)


def _is_journal(path: str) -> bool:
    """Whether a store beside it has a journal of this name. A very long name is cut, and gets a checksum."""
    if shortened := re.fullmatch(r"(.*)~[0-9a-f]{8}-journal", path, re.DOTALL):
        return any(map(_is_store, glob.glob(glob.escape(shortened[1]) + "*")))
    return _is_store(path.removesuffix("-journal"))


def _is_store(path: str) -> bool:
    """Whether it is one, even if that is locked or damaged. A few bytes can pass for a truncated store."""
    if not os.path.isfile(path) or os.path.getsize(path) < 16:
        return False
    try:
        _native.Options(path, False, None, None, 0).open(True, False, False, False).close()
    except Error as error:
        return not isinstance(error, NotAStoreError | NotFoundError | IoError)
    return True
