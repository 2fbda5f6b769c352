"""ITU symbols, with their ISO 3166 codes and names."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Final

TABLE_FILE: Final = Path(__file__).with_name("data") / "administrations.csv"


@dataclass(frozen=True)
class Country:
    """An administration or geographical area, with its ITU symbol, ISO codes and English name."""

    symbol: str
    iso2: str
    iso3: str
    name: str
    successors: tuple[str, ...] = ()
    """For a state of 1984 that has since divided, the symbols that now cover its territory."""


@cache
def countries() -> dict[str, Country]:
    """Return every known administration or geographical area, by ITU symbol."""
    _, *rows = csv.reader(TABLE_FILE.read_text(encoding="utf-8").splitlines())
    return {
        symbol: Country(symbol, iso2, iso3, name, tuple(successors.split()))
        for symbol, iso2, iso3, name, successors in rows
    }


def name_of(symbol: str) -> str:
    """Return a country's name, such as `Poland` for `POL`. An unknown symbol is returned as is."""
    return countries()[symbol].name if symbol in countries() else symbol


def symbol_of(text: str) -> str | None:
    """Find the ITU symbol for a symbol, an ISO code or an English name, or None if there is none.

    Case is ignored. The ITU's meaning wins where codes clash: `MAU` is Mauritius, `MRT` is
    Martinique.
    """
    return _symbols().get(text.strip().casefold())


def present_symbols(symbol: str) -> tuple[str, ...]:
    """Return today's symbols for a country's territory, such as `CZE` and `SVK` for `TCH`."""
    country = countries().get(symbol)
    return country.successors if country and country.successors else (symbol,)


@cache
def _symbols() -> dict[str, str]:
    return {
        key.casefold(): country.symbol
        for column in ("name", "iso2", "iso3", "symbol")
        for country in countries().values()
        if (key := getattr(country, column))
    }
