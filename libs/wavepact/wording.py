"""Counts in English, for messages and reports."""


def plural(count: int, noun: str, several: str = "") -> str:
    """Return the noun in the form that suits the count. `several` is an irregular plural."""
    return noun if count == 1 else several or f"{noun}s"


def counted(count: int, noun: str, several: str = "") -> str:
    """Return a count with its noun, such as "1 station" or "1,200 stations"."""
    return f"{count:,} {plural(count, noun, several)}"
