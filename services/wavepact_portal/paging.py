"""The division of long lists into pages."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request

PAGE_SIZE = 50


@dataclass(frozen=True)
class Pager:
    """The page of a list that a request asks for, numbered from 1."""

    request: Request
    number: int

    @property
    def window(self) -> dict[str, int]:
        """The fields of a query that select this page."""
        return {"offset": self.offset, "limit": PAGE_SIZE}

    @property
    def offset(self) -> int:
        """The index of this page's first item."""
        return (self.number - 1) * PAGE_SIZE

    @property
    def end(self) -> int:
        """The index after this page's last item, if the page is full."""
        return self.number * PAGE_SIZE

    def url(self, step: int) -> str:
        """Return the relative URL of the page `step` pages on, with the same filters."""
        return f"?{self.request.url.include_query_params(page=self.number + step).query}"


def _pager(request: Request, page: Annotated[int, Query(ge=1, le=1_000_000)] = 1) -> Pager:
    return Pager(request, page)


Page = Annotated[Pager, Depends(_pager)]
