"""A database's address, as users write it and as messages show it."""

from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError


def parse_address(text: str, folder: Path) -> URL:
    """A SQLite file is relative to `folder`. The error is a remedy, and never quotes a password."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.drivername == "sqlite" and url.database not in (None, "", ":memory:") and not url.host:
        return file_address(folder / str(url.database))
    if url.drivername in ("postgresql", "postgres", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    raise ValueError('write "sqlite:///centre.db" or "postgresql://USER@HOST/DATABASE"')


def file_address(file: Path) -> URL:
    return URL.create("sqlite", database=str(file))


def file_of(url: URL) -> Path | None:
    return Path(str(url.database)) if url.drivername == "sqlite" else None


def describe_address(url: URL) -> str:
    if file := file_of(url):
        return str(file)
    return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
