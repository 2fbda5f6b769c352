"""Read a station file of any format."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from wavepact.errors import shorten
from wavepact.formats.cells import words
from wavepact.formats.containers.grid import Grid
from wavepact.formats.containers.recognition import grids_of, open_file
from wavepact.formats.decoding import CODE_PAGES, DecodedText, codec_name, usual_code_page
from wavepact.formats.derivation import Derivation, Values
from wavepact.formats.faults import BadFile, FaultCollector
from wavepact.formats.layouts import drafting
from wavepact.formats.layouts.layout import Layout, candidates, find_layouts
from wavepact.formats.layouts.mapping import built_in, built_in_text, load_mapping
from wavepact.formats.notices import syntax
from wavepact.formats.notices.reading import NoticeReading
from wavepact.formats.options import ReadOptions
from wavepact.formats.plausibility import PlausibilityCheck, repeats
from wavepact.formats.result import Reading
from wavepact.formats.rows import RowReader
from wavepact.formats.source import Source
from wavepact.formats.table_reading import TableReading, likely_code_pages
from wavepact.stations import StationTable

_NO_OPTIONS = ReadOptions()
_NO_RADIATION = {"ref", "name", "programme", "parent", "remarks", "extras"}


def read_stations(source: Source, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """Read the stations of a table or of a file of ITU notices.

    The content decides the format: CSV, TSV, xlsx, JSON, GeoJSON, KML or notices, which may be
    gzipped or zipped.

    Args:
        source: A path, or the bytes of an upload with its name.
        options: What the file does not say itself, such as its administration or mapping.

    Returns:
        The stations, with the warnings and the faults of any rows that were skipped.

    Raises:
        BadFile: The file has faults, which the error lists. With `options.skip_bad_rows`, faults
            in single rows are raised only if no row is left.
    """
    file, opened = open_file(source, options.encoding)
    collector = FaultCollector(file)
    if isinstance(opened, DecodedText) and syntax.is_notices(opened):
        reading = _read_notices(opened, options, collector)
    else:
        reading = _read_table(_layout(opened, options, collector), options, collector)
    nothing_left = not reading.stations and not reading.notices
    if collector.faults and (nothing_left or not options.skip_bad_rows):
        raise BadFile(collector.faults, reading.warnings)
    return reading


def draft_mapping(source: Source, options: ReadOptions = _NO_OPTIONS) -> str:
    """Return the TOML of a mapping for the layout of a sample file, with its guesses marked.

    If a built-in mapping nearly fits, its text is returned instead.
    """
    file, opened = open_file(source, options.encoding)
    administration = options.symbol
    encoding = options.encoding
    if isinstance(opened, DecodedText):
        if syntax.is_notices(opened):
            raise BadFile.whole(file, "these are ITU notices, which are read without a mapping")
        if opened.guessed:
            opened = opened.in_first_that_fits([usual_code_page(administration), *CODE_PAGES])
            encoding = opened.encoding
    rows = candidates(file, grids_of(opened), options.sheet)
    for name, mapping in built_in().items():
        if any(Layout(header, mapping).nearly_fits for header in rows):
            return built_in_text(name)
    return drafting.draft(drafting.likeliest_header(rows), administration, encoding)


def _read_notices(text: DecodedText, options: ReadOptions, collector: FaultCollector) -> Reading:
    declared = syntax.declared(text, "t_char_set")
    if text.guessed and codec_name(declared) not in (None, "utf-8"):
        text = DecodedText(text.content, declared)
    elif text.guessed:
        pages = [usual_code_page(options.symbol), *CODE_PAGES]
        with suppress(ValueError):
            pages.insert(0, usual_code_page(words.administration(syntax.declared(text, "t_adm"))))
        text = text.in_first_that_fits(pages)
        _warn_of_code_page(text, collector)
    reader = RowReader(collector, Derivation(collector, options))
    notices = NoticeReading(text, collector, options.symbol)
    stations, rows = _collect(notices.stations(reader), collector)
    PlausibilityCheck(stations, rows, collector).warn_of_all()
    return Reading(
        stations,
        collector.warnings,
        collector.faults,
        file=collector.file,
        format="txt",
        layout="ITU notices",
        notices=notices.notices,
        agreed=reader.agreed,
    )


def _read_table(layout: Layout, options: ReadOptions, collector: FaultCollector) -> Reading:
    reader = RowReader(collector, Derivation(collector, options))
    table = TableReading(layout, collector, options.symbol)
    stations, rows = _collect(table.stations(reader), collector)
    if layout.mapping.merge_repeats:
        stations, rows = _without_repeats(stations, rows, collector)
    if not stations and not collector.faults:
        collector.warn("the table holds no stations")
    PlausibilityCheck(stations, rows, collector).warn_of_all()
    return Reading(
        stations,
        collector.warnings,
        collector.faults,
        file=collector.file,
        format=layout.header.grid.format,
        layout=layout.mapping.title,
        fields=table.fields,
        unread_columns=[layout.header.names[index] for index in layout.unread],
        agreed=reader.agreed,
    )


def _layout(
    opened: DecodedText | list[Grid], options: ReadOptions, collector: FaultCollector
) -> Layout:
    mapping = None if options.mapping is None else load_mapping(options.mapping)

    def layouts(of: DecodedText | list[Grid]) -> list[Layout]:
        rows = candidates(collector.file, grids_of(of), options.sheet)
        return find_layouts(collector.file, rows, mapping)

    if isinstance(opened, DecodedText) and opened.guessed:
        opened = _in_likely_code_page(opened, layouts, options, collector)
    layout, *others = layouts(opened)
    if others:
        sheet, *unread = (shorten(each.header.grid.sheet) for each in (layout, *others))
        collector.warn(f"only sheet {sheet} is read; --sheet can name {', '.join(unread)}")
    return layout


def _in_likely_code_page(
    text: DecodedText,
    layouts: Callable[[DecodedText], list[Layout]],
    options: ReadOptions,
    collector: FaultCollector,
) -> DecodedText:
    """Choose the code page from the administration, which a first reading of the file gives."""
    found = []
    # A header with accents may fit its mapping in one code page only.
    for page in CODE_PAGES:
        with suppress(BadFile):
            found.append(layouts(DecodedText(text.content, page))[0])
    best = max(
        found, key=lambda each: (not each.recognised, len(each.mapping.columns)), default=None
    )
    pages = [usual_code_page(options.symbol), *CODE_PAGES]
    with suppress(BadFile):
        if best:
            pages = [*likely_code_pages(best, options.symbol), *pages]
    text = text.in_first_that_fits(pages)
    if best is None or best.mapping.encoding != text.encoding:
        _warn_of_code_page(text, collector)
    return text


def _warn_of_code_page(text: DecodedText, collector: FaultCollector) -> None:
    line = next((line for line in text.lines() if not line.isascii()), "")
    word = next((word for word in re.split(r'[\s,;="]', line) if not word.isascii()), "")
    collector.warn(
        f"the text is not Unicode, and is read as {text.encoding}, which gives {shorten(word)}; "
        "--encoding names another code page"
    )


def _collect(
    read: Iterable[tuple[int, Values]], collector: FaultCollector
) -> tuple[StationTable, list[int]]:
    rows = []

    def stations() -> Iterator[Values]:
        for row, station in read:
            rows.append(row)
            yield station

    try:
        return StationTable.of_fields(stations()), rows
    except BadFile as error:
        raise BadFile(list(dict.fromkeys([*collector.faults, *error.faults]))) from error


def _without_repeats(
    stations: StationTable, rows: list[int], collector: FaultCollector
) -> tuple[StationTable, list[int]]:
    repeated = set()
    for group in repeats(stations):
        last = {stations[i].model_dump_json(exclude=_NO_RADIATION): i for i in group}
        repeated |= set(group) - set(last.values())
    for index in sorted(repeated):
        collector.warn("left out rows that a later row repeats in every figure", rows[index])
    kept = [index for index in range(len(stations)) if index not in repeated]
    return stations.take(kept), [rows[index] for index in kept]
