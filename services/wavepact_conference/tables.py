"""The conference service's PostgreSQL tables: listings, participants and calculated rounds."""

from collections.abc import Mapping, Sequence

from wavepact.procedure.conference import Conference
from wavepact_api.compatibility.v1.compatibility_pb2 import RoundCalculated
from wavepact_api.conference.v1.conference_pb2 import Listing
from wavepact_runtime.database import Pool

DERIVED = ("conferences", "participants")
"""The tables that a rebuild fills again from the ledger."""


async def list_conference(pool: Pool, conference: Conference, keys: Mapping[str, str]) -> None:
    """Store a conference's listing, and replace its participants by `keys` (key to holder)."""
    name, convening = conference.name, conference.convening
    async with pool.connection() as connection:
        # The update changes nothing, but makes two writers take turns.
        await connection.execute(
            "INSERT INTO conferences VALUES (%s, %s, %s)"
            " ON CONFLICT (name) DO UPDATE SET title = excluded.title",
            [name, convening.title, convening.public],
        )
        await connection.execute("DELETE FROM participants WHERE conference = %s", [name])
        await connection.execute(
            "INSERT INTO participants SELECT key, %s, holder"
            " FROM unnest(%s::text[], %s::text[]) AS valid (key, holder)",
            [name, list(keys), list(keys.values())],
        )


async def listings(pool: Pool, key: str, *, everything: bool) -> list[Listing]:
    """Return the conferences that are public or admit this key, or with `everything` all."""
    async with pool.connection() as connection:
        found = await connection.execute(
            "SELECT name, title, public, holder FROM conferences"
            " LEFT JOIN participants ON conference = name AND key = %s"
            " WHERE public OR holder IS NOT NULL OR %s ORDER BY name",
            [key, everything],
        )
        return [
            Listing(name=name, title=title, public=public, role=role)
            async for name, title, public, role in found
        ]


async def keep_results(pool: Pool, events: Sequence[RoundCalculated]) -> None:
    """Store the digest of each calculated round's results, for the desk to publish."""
    async with pool.connection() as connection:
        for event in events:
            await connection.execute(
                "INSERT INTO calculated_rounds VALUES (%s, %s, %s)"
                " ON CONFLICT (conference, closing) DO UPDATE SET results = excluded.results",
                [event.conference, event.closing, event.results],
            )


async def results_of(pool: Pool, conference: str, closing: str) -> str | None:
    """Return the digest of a round's results, or None if they are not calculated yet.

    `closing` is the leaf hash of the entry that closed the round.
    """
    async with pool.connection() as connection:
        found = await connection.execute(
            "SELECT results FROM calculated_rounds WHERE conference = %s AND closing = %s",
            [conference, closing],
        )
        row = await found.fetchone()
    return str(row[0]) if row else None
