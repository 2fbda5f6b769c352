"""A service's own PostgreSQL schema: the pool of connections, and migrations."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.rows import TupleRow
from psycopg_pool import AsyncConnectionPool

from wavepact.errors import InputError, Unreachable
from wavepact_runtime.settings import Settings, read_secret

log = logging.getLogger(__name__)
_RUNTIME_MIGRATIONS = Path(__file__).with_name("migrations")


class DiskFull(Unreachable):
    """The error raised when the database's disk is full. The transaction was rolled back."""


class DatabaseConnection(psycopg.AsyncConnection[TupleRow]):
    """A PostgreSQL connection that gives up when the server is silent for `timeout_s`."""

    timeout_s = 60.0
    after_transaction: Callable[[], None] | None = None
    """A function to call once, when the current transaction has ended."""

    async def wait(self, *arguments: Any, **options: Any) -> Any:
        """Wait for the server as psycopg does, adding the timeout and `after_transaction`."""
        watchdog = asyncio.get_running_loop().call_later(self.timeout_s, self._disconnect)
        try:
            return await super().wait(*arguments, **options)
        finally:
            watchdog.cancel()
            if self.after_transaction and self.pgconn.transaction_status == TransactionStatus.IDLE:
                self.after_transaction()
                self.after_transaction = None

    def _disconnect(self) -> None:
        with (
            suppress(OSError, psycopg.Error),
            socket.socket(fileno=os.dup(self.fileno())) as duplicate,
        ):
            duplicate.shutdown(socket.SHUT_RDWR)


class Pool(AsyncConnectionPool[DatabaseConnection]):
    """A pool of connections to one service's schema."""

    def __init__(self, schema: str, settings: Settings) -> None:
        self.schema, self._timeout_s = schema, settings.database_timeout_s
        self._parameters = _parameters(schema, settings)
        super().__init__(
            connection_class=DatabaseConnection,
            kwargs=self._parameters,
            configure=self._limit_waiting,
            open=False,
            min_size=min(2, settings.database_connections),
            max_size=settings.database_connections,
            timeout=10,
            # Give up early and try again on demand, rather than back off for minutes.
            reconnect_timeout=1,
        )

    async def _limit_waiting(self, connection: DatabaseConnection) -> None:
        connection.timeout_s = self._timeout_s

    @asynccontextmanager
    async def connection(self, timeout: float | None = None) -> AsyncIterator[DatabaseConnection]:
        """Lend a connection for one transaction: committed at the end, or rolled back on an error.

        An outage raises Unreachable, a full disk DiskFull, and a value that cannot be stored
        InputError.
        """
        try:
            async with super().connection(timeout) as connection:
                yield connection
        except errors.DiskFull as error:
            raise DiskFull("the database's disk is full") from error
        except errors.ProgramLimitExceeded as error:
            raise InputError("a value is too large to store") from error
        except (psycopg.OperationalError, errors.IdleInTransactionSessionTimeout) as error:
            log.warning("database: %s", error)
            raise Unreachable("the database is not available") from error
        except psycopg.DataError as error:
            if "NUL" in str(error):
                raise InputError("text may not contain the character NUL") from error
            raise

    async def start(self, migrations: Path | str) -> None:
        """Wait for the server, bring the schema up to date, and open the pool."""
        last_failure, pause_s = "", 0.05
        while True:
            try:
                async with await DatabaseConnection.connect(**self._parameters) as connection:
                    await migrate(connection, self.schema, "runtime", _RUNTIME_MIGRATIONS)
                    await migrate(connection, self.schema, "service", migrations)
                break
            except psycopg.OperationalError as error:
                if str(error) != last_failure:
                    last_failure = str(error)
                    log.info("waiting for the database: %s", last_failure)
                pause_s = min(1.1 * pause_s, 1)
                await asyncio.sleep(pause_s)
        await self.open()

    async def probe(self) -> None:
        """Raise Unreachable unless the server answers, and drop connections that have broken."""
        try:
            async with self.connection(timeout=1.5) as connection:
                await connection.execute("SELECT")
        except Unreachable:
            await self.check()
            raise


def _parameters(schema: str, settings: Settings) -> dict[str, Any]:
    if settings.database_url is None:
        raise InputError(f"the {schema} service needs WAVEPACT_DATABASE_URL")
    try:
        given = conninfo_to_dict(settings.database_url.get_secret_value())
    except psycopg.ProgrammingError:
        raise InputError("WAVEPACT_DATABASE_URL is not postgresql://USER@HOST:PORT/NAME") from None
    defaults: dict[str, Any] = {"application_name": f"wavepact-{schema}", "connect_timeout": 5}
    if password := read_secret(settings.database_password_file):
        defaults["password"] = password
    if settings.tls_ca_file:
        defaults |= {"sslmode": "verify-full", "sslrootcert": str(settings.tls_ca_file)}
    # The server ends the transaction of a frozen service, whose locks would stop its successor.
    options = (
        f"{given.get('options', '')} -c search_path={schema} "
        f"-c idle_in_transaction_session_timeout={round(settings.database_timeout_s * 1000)}"
    )
    return defaults | given | {"options": options}


async def migrate(
    connection: DatabaseConnection, schema: str, owner: str, folder: Path | str
) -> None:
    """Apply the new files NNN_name.sql of a folder, inside the connection's transaction.

    `owner` names the series of migrations: "runtime" or "service". Raises InputError if a newer
    release has already migrated the schema further.
    """
    files = sorted(Path(folder).glob("[0-9][0-9][0-9]_*.sql"))
    if [int(file.name[:3]) for file in files] != list(range(1, len(files) + 1)):
        raise ValueError(f"the migrations in {folder} are not numbered 001, 002, …")
    await connection.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"wavepact {schema}"])
    # A service's own role may not create schemas, not even with IF NOT EXISTS.
    found = await connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema])
    if not found.rowcount:
        await connection.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(schema)))
    await connection.execute(
        "CREATE TABLE IF NOT EXISTS migrations (owner text, version integer, name text NOT NULL,"
        " applied_at timestamptz NOT NULL DEFAULT now(), PRIMARY KEY (owner, version))"
    )
    applied = (
        await connection.execute("SELECT FROM migrations WHERE owner = %s", [owner])
    ).rowcount
    if applied > len(files):
        raise InputError(
            f"the schema {schema} is at {owner} version {applied}, and this release knows "
            f"{len(files)}; run the newer release"
        )
    for version, file in enumerate(files[applied:], applied + 1):
        await connection.execute(file.read_bytes())
        await connection.execute(
            "INSERT INTO migrations VALUES (%s, %s, %s)", [owner, version, file.stem]
        )
        log.info("applied the %s migration %s", owner, file.stem)
