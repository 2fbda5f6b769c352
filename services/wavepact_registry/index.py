"""The search index of station versions in PostgreSQL, which follows the log."""

import unicodedata
from collections.abc import Sequence

from wavepact.audit.views import StationQuery
from wavepact.procedure.station_register import Version
from wavepact.stations import administration_of
from wavepact_runtime.database import Pool
from wavepact_runtime.follower import FollowedConference

TABLES = ("indexed", "versions")
# Letters with a stroke have no decomposition.
_STROKES = str.maketrans("łøđħ", "lodh")


async def catch_up(pool: Pool, followed: FollowedConference) -> int:
    """Index the station versions of new entries, and return the log size that is covered.

    The count of indexed entries is updated in the same transaction.
    """
    name, size = followed.name, followed.size
    async with pool.connection() as connection:
        # Read first, so that most searches write nothing and work on a full disk too.
        found = await connection.execute(
            "SELECT FROM indexed WHERE conference = %s AND size >= %s", [name, size]
        )
        if found.rowcount:
            return size
        found = await connection.execute(
            "INSERT INTO indexed VALUES (%s, 0)"
            " ON CONFLICT (conference) DO UPDATE SET size = indexed.size RETURNING size",
            [name],
        )
        [(indexed,)] = await found.fetchall()
        if indexed >= size:
            return size
        versions = await followed.run(followed.conference.register.between, indexed, size)
        async with connection.cursor().copy(
            "COPY versions (conference, station, entry, administration, frequency_khz, words)"
            " FROM STDIN"
        ) as copy:
            await copy.write(await followed.run(_rows, name, versions))
        if ended := [(v.id, v.previous.entry, v.entry) for v in versions if v.previous]:
            await connection.execute(
                "UPDATE versions SET ended_by = by"
                " FROM unnest(%s::text[], %s::bigint[], %s::bigint[]) AS ended (id, made, by)"
                " WHERE conference = %s AND station = id AND entry = made",
                [*map(list, zip(*ended, strict=True)), name],
            )
        await connection.execute("UPDATE indexed SET size = %s WHERE conference = %s", [size, name])
    return size


async def search(pool: Pool, name: str, size: int, query: StationQuery) -> tuple[int, list[str]]:
    """Search the stations on file after `size` entries. Returns the total and one page of ids."""
    async with pool.connection() as connection:
        found = await connection.execute(
            """
            WITH found AS (
                SELECT station FROM versions
                WHERE conference = %(name)s AND entry < %(size)s
                    AND (ended_by IS NULL OR ended_by >= %(size)s)
                    AND %(administration)s IN ('', administration)
                    AND frequency_khz >= coalesce(%(min_frequency_khz)s, frequency_khz)
                    AND frequency_khz <= coalesce(%(max_frequency_khz)s, frequency_khz)
                    AND strpos(words, %(text)s) > 0
            )
            SELECT (SELECT count(*) FROM found),
                ARRAY(SELECT station FROM found ORDER BY station OFFSET %(offset)s LIMIT %(limit)s)
            """,
            query.model_dump() | {"name": name, "size": size, "text": _plain(query.text)},
        )
        [(total, ids)] = await found.fetchall()
    return total, ids


def _rows(name: str, versions: Sequence[Version]) -> str:
    """Encode versions in COPY's text format. A station's text can hold a tab, but no line break."""
    lines = []
    for version in versions:
        match version.source:
            case None:
                continue
            case (table, row):
                words = f"{version.id} {table.name[row]} {table.programme[row]}"
            case station:
                words = f"{version.id} {station.name} {station.programme}"
        station_id, owner = _escaped(version.id), administration_of(version.id)
        figures = f"{version.entry}\t{owner}\t{version.frequency_khz}"
        lines.append(f"{name}\t{station_id}\t{figures}\t{_escaped(_plain(words))}\n")
    return "".join(lines)


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace("\t", "\\t")


def _plain(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFD", text.casefold().translate(_STROKES))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
