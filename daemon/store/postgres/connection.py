"""A PostgreSQL connection that answers as the store's SQLite one does, errors included."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any

import psycopg

from chromd.daemon.store.address import Postgres
from chromd.daemon.store.postgres import dialect
from chromd.engine.settings import read_settings_text

# Writers take turns, as in SQLite, so that the audit trail stays one chain.
WRITERS_LOCK = 0x6368726F6D64
# A frozen writer is thrown out after this long, and a frozen server is given up on.
IDLE_WRITER_S = 20
CONNECTING = {"connect_timeout": 5, "tcp_user_timeout": 30_000, "keepalives_idle": 15}

# PostgreSQL's text cannot hold NUL. These two code points are not characters.
_ESCAPES = {"\0": "\U0010ffff0", "\U0010ffff": "\U0010ffff1"}
_ESCAPED = re.compile("\U0010ffff[01]")
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}

Values = Sequence[Any] | Mapping[str, Any]


class Rows:
    """A statement's rows, with the part of a cursor that the store uses."""

    def __init__(self, cursor: psycopg.Cursor[Any]) -> None:
        self.rowcount = cursor.rowcount
        # The cursor's own description looks up each column's type, which is slow.
        result = cursor.pgresult
        columns = map(result.fname, range(result.nfields)) if result else ()
        self.names = [(name or b"").decode() for name in columns]
        self._rows = (tuple(map(_loaded, row)) for row in (cursor if self.names else ()))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return self._rows

    def fetchone(self) -> tuple[Any, ...] | None:
        """The next row."""
        return next(self._rows, None)

    def fetchall(self) -> list[tuple[Any, ...]]:
        """The rest."""
        return list(self._rows)


class PostgresDatabase:
    """Stands in for both a sqlite-utils ``Database`` and its ``conn``.

    A lost connection is made again for the next transaction, never within one.
    """

    def __init__(self, address: Postgres, *, read_only: bool) -> None:
        self.conn = self
        self._address = address
        self._read_only = read_only
        self._in_transaction = False
        with _as_sqlite_errors():
            self._connection = self._connect()

    def execute(self, sql: str, values: Values = ()) -> Rows:
        """Run one of the store's statements."""
        if sql == "BEGIN IMMEDIATE":
            self._begin("BEGIN", f"SELECT pg_advisory_xact_lock({WRITERS_LOCK})")
            sql = "SELECT 1"
        named = (
            values if isinstance(values, Mapping) else {str(n): v for n, v in enumerate(values, 1)}
        )
        with _as_sqlite_errors():
            given = {key: _dumped(value) for key, value in named.items()}
            return Rows(self._connection.execute(dialect.query(sql).encode(), given, binary=True))

    def execute_native(self, sql: str) -> None:
        """Run statements that are PostgreSQL's own."""
        with _as_sqlite_errors():
            self._connection.execute(sql.encode())

    def register_function(self, function: object, **options: object) -> None:
        """Nothing to do: the schema has its own of each function that a query registers."""

    def executemany(self, sql: str, rows: Iterable[Values]) -> None:
        """Run a statement for each row of values."""
        for values in rows:
            self.execute(sql, values)

    def query(self, sql: str, values: Values = ()) -> Iterator[dict[str, Any]]:
        """Rows by their columns' names."""
        rows = self.execute(sql, values)
        return (dict(zip(rows.names, row, strict=True)) for row in rows)

    @contextmanager
    def atomic(self) -> Iterator[PostgresDatabase]:
        """One view of the store for a reader, or one change for a writer. It may be nested."""
        if self._in_transaction:
            with _as_sqlite_errors(), self._connection.transaction():
                yield self
            return
        try:
            if self._read_only:
                self._begin("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            else:
                self.execute("BEGIN IMMEDIATE")
            yield self
            self.commit()
        except BaseException:
            self.rollback()
            raise

    def commit(self) -> None:
        """End the transaction."""
        self._in_transaction = False
        self.execute_native("COMMIT")

    def rollback(self) -> None:
        """Undo the transaction. A lost connection has done so already."""
        self._in_transaction = False
        with suppress(sqlite3.Error):
            self.execute_native("ROLLBACK")

    def close(self) -> None:
        """Close the connection."""
        self._connection.close()

    def _begin(self, *statements: str) -> None:
        try:
            self.execute_native("ROLLBACK" if self._in_transaction else "SELECT 1")
        except sqlite3.OperationalError:
            self._connection.close()
            with _as_sqlite_errors():
                self._connection = self._connect()
        self._in_transaction = True
        self.execute_native("; ".join(statements))

    def _connect(self) -> psycopg.Connection[Any]:
        connection = psycopg.connect(
            conninfo(self._address), autocommit=True, client_encoding="utf8"
        )
        if not self._read_only:
            connection.execute(
                f"SET idle_in_transaction_session_timeout = '{IDLE_WRITER_S}s'".encode()
            )
            connection.execute("SET synchronous_commit = on")
        return connection


def conninfo(address: Postgres) -> str:
    """The address with its password, which is read anew for each connection."""
    given = psycopg.conninfo.conninfo_to_dict(address.url)
    if address.password_file:
        given["password"] = read_settings_text(address.password_file).partition("\n")[0]
    return psycopg.conninfo.make_conninfo(**{**CONNECTING, **given})  # type: ignore[arg-type]


def _dumped(value: Any) -> Any:
    if isinstance(value, str):
        text = str.__str__(value)
        for character, escape in reversed(_ESCAPES.items()):
            text = text.replace(character, escape)
        return text
    return int(value) if isinstance(value, bool) else value


def _loaded(value: Any) -> Any:
    if isinstance(value, str) and "\U0010ffff" in value:
        return _ESCAPED.sub(lambda match: _UNESCAPES[match[0]], value)
    return int(value) if isinstance(value, Decimal) else value


@contextmanager
def _as_sqlite_errors() -> Iterator[None]:
    """The writer tries again after a fault of the server, and refuses a change that is at fault."""
    try:
        yield
    except psycopg.Error as error:
        message = " ".join(str(error).split())
        if isinstance(
            error, psycopg.IntegrityError | psycopg.DataError | psycopg.errors.ProgramLimitExceeded
        ):
            raise sqlite3.IntegrityError(message) from error
        fault = sqlite3.OperationalError(message)
        if isinstance(error, psycopg.errors.DiskFull):
            fault.sqlite_errorcode = sqlite3.SQLITE_FULL
        elif isinstance(error, _OF_THE_SERVER):
            fault.sqlite_errorcode = sqlite3.SQLITE_IOERR
        raise fault from error


_OF_THE_SERVER = (
    psycopg.OperationalError,
    psycopg.errors.IdleInTransactionSessionTimeout,
    psycopg.errors.ReadOnlySqlTransaction,
)
