"""Article 4 of the Geneva 1984 Agreement: changes after adoption, and their periods."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from wavepact.basis.sections import Article4Settings
from wavepact.errors import Refusal
from wavepact.procedure.acts import Modify
from wavepact.procedure.agreements import AgreementRequest
from wavepact.procedure.steps import Consent, Consents


@dataclass(slots=True)
class Reply:
    """One administration's part in a notice. Its days count from `asked_on`, which is day 0."""

    asked_on: datetime.date
    due_on: datetime.date
    """The last day for a refusal."""
    state: Literal["awaited", "agreed", "tacit", "refused"] = "awaited"
    """`tacit` is agreement by silence past `due_on`."""
    entry: int | None = None
    """The entry of the answer, or the clock entry that made the agreement tacit."""
    reason: str = ""
    """Why it refused."""
    question: str | None = None
    """What it asked, if it has asked for information."""
    reminders: dict[int, int] = field(default_factory=dict)
    """For each reminder's day, the clock entry that sent it."""


@dataclass(slots=True, kw_only=True)
class Notice(AgreementRequest):
    """A modification after adoption, with the replies of the administrations that are asked."""

    _noun: ClassVar[str] = "notice"

    act: Modify
    periods: Article4Settings
    circulated_on: datetime.date | None = None
    listing_closed_by: int | None = None
    """The clock entry that ended the time for asking to be listed."""
    replies: dict[str, Reply] = field(default_factory=dict)
    """The reply of each administration that is listed, by its symbol."""

    def circulate(self, asked: Iterable[str], today: datetime.date) -> None:
        """List the administrations that must be asked, and start their days."""
        if self.circulated_on:
            raise Refusal("repeated", f"notice {self.entry} has been circulated already")
        self.circulated_on = today
        for administration in asked:
            self._ask(administration, today)

    def ask_listing(self, administration: str, today: datetime.date) -> None:
        """List a further administration at its own request. Its days start today."""
        if administration == self.sender or administration in self.replies:
            raise Refusal("repeated", f"{administration} is a party to notice {self.entry} already")
        if self.listing_closed_by is not None:
            days = self.periods.listing_days
            raise Refusal("too-late", f"the {days} days for asking to be listed have passed")
        self._ask(administration, today)

    def ask_information(self, administration: str, question: str) -> None:
        """Record a listed administration's question, and extend its time to answer."""
        reply = self._awaited(administration)
        reply.question = question
        reply.due_on = reply.asked_on + datetime.timedelta(self.periods.extended_reply_days)

    def agree(self, administration: str, entry: int) -> None:
        """Record an administration's agreement. One that has refused may still agree."""
        reply = self.replies.get(administration)
        if reply is None or reply.state != "refused":
            reply = self._awaited(administration)
        reply.state, reply.entry, reply.reason = "agreed", entry, ""

    def refuse(self, administration: str, entry: int, reason: str) -> None:
        """Record an administration's refusal, which holds the notice back but does not end it."""
        reply = self._awaited(administration)
        reply.state, reply.entry, reply.reason = "refused", entry, reason

    def pass_time(self, entry: int, today: datetime.date) -> list[str]:
        """Advance the periods to `today`, and return the administrations due for a reminder.

        Those whose time to answer has run out agree tacitly.
        """
        if not self.circulated_on:
            return []
        listing_is_over = (today - self.circulated_on).days > self.periods.listing_days
        if listing_is_over and self.listing_closed_by is None:
            self.listing_closed_by = entry
        reminded = []
        for administration, reply in self.replies.items():
            if reply.state != "awaited":
                continue
            days = (today - reply.asked_on).days
            due = [d for d in self.periods.reminder_days if d <= days and d not in reply.reminders]
            reply.reminders |= dict.fromkeys(due, entry)
            if today > reply.due_on:
                reply.state, reply.entry = "tacit", entry
            elif due:
                reminded.append(administration)
        return reminded

    def consents(self) -> Consents | None:
        """Return the consents with which the notice takes effect, or None if it must wait.

        It waits until all who are listed have agreed, and nobody else can ask to be listed.
        """
        asked = {
            administration: Consent(reply.entry, reply.state == "tacit")
            for administration, reply in self.replies.items()
            if reply.entry is not None and reply.state != "refused"
        }
        if self.listing_closed_by is None or len(asked) < len(self.replies):
            return None
        return Consents(asked, Consent(self.listing_closed_by, tacit=True))

    def _ask(self, administration: str, today: datetime.date) -> None:
        due_on = today + datetime.timedelta(self.periods.reply_days)
        self.replies[administration] = Reply(today, due_on)

    def _awaited(self, administration: str) -> Reply:
        if not (reply := self.replies.get(administration)):
            raise Refusal(
                "not-addressed",
                f"{administration} is not listed in notice {self.entry}, "
                "and only those listed may answer it",
            )
        if reply.state == "tacit":
            raise Refusal(
                "too-late",
                f"the time to answer notice {self.entry} ended on {reply.due_on}, "
                "and silence counts as agreement",
            )
        if reply.state != "awaited":
            raise Refusal(
                "repeated",
                f"{administration} answered notice {self.entry} already, by entry {reply.entry}",
            )
        return reply
