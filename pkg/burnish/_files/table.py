"""Signals in the columns of a table. A result is the same text, with only their cells changed."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from burnish._arrays.enlarging import nearest_old
from burnish._arrays.values import Array
from burnish._files import cells
from burnish._files.cells import Row, Table
from burnish._files.picture import Change, Document, Job, Picture, printable
from burnish._files.problems import FileError, Limit
from burnish._files.values import refined

_ABSCISSA = re.compile(
    r"(time\w*|\w*_time|t|ts|date\w*|zeit|year|month|day|hour|minutes?|sec(ond)?s?|ms|epoch|elapsed"
    r"|index|idx|id|\w+_id|no|nr|sample|frame|step|wavelength|wavenumber|freq(uency)?|unnamed: 0)"
    r"(?![^\W_]).*",
    re.IGNORECASE,
)
_BYTES_A_SAMPLE = 256
_DIGITS = 10


@dataclass(frozen=True)
class _Source:
    table: Table
    body: list[Row]
    columns: list[int]  # Those that hold signals.
    mark: str
    bom: bytes
    encoding: str


def _kinds(row: Row) -> list[bool]:
    return [cells.is_number(word) for word in row.words]


def _stamp(row: Row, numeric: list[int]) -> str:
    """The form of a date or a time that leads a full row, such as 0-0-0."""
    first = row.words[0] if numeric[0] > 0 and len(row.cells) > numeric[-1] else ""
    return re.sub(r"\d+", "0", first) if re.search(r"\d[-/:.]\d", first) else ""


def _body(table: Table) -> tuple[list[str], list[Row], list[int]]:
    """The names of the columns, the rows of data, and the columns that are mostly numbers."""
    rows = table.filled
    sample = rows[len(rows) // 2 :][:500]
    width = int(np.median([len(row.cells) for row in sample])) if sample else 0
    numeric = []
    for column in range(width):
        words = [row.words[column] for row in sample if len(row.cells) > column]
        stated = [word for word in words if not cells.is_missing(word)]
        if 2 * sum(map(cells.is_number, stated)) > len(stated):
            numeric.append(column)
    if not numeric:
        raise FileError("it has no column of numbers")

    stamps = {_stamp(row, numeric) for row in sample} - {""}

    def is_data(row: Row) -> bool:
        words = [word for column, word in enumerate(row.words) if column in numeric]
        found = [cells.is_number(word) or cells.is_missing(word) for word in words]
        stated = any(word.strip("-") for word in words)  # Dashes alone stand for no units.
        return len(words) == len(numeric) and all(found) and stated

    starts = (
        n
        for n, row in enumerate(rows)
        if (is_data(row) and (n or any(_kinds(row)))) or _stamp(row, numeric) in stamps
    )
    start = next(starts, 0)
    above = [row for row in rows[:start] if len(row.cells) >= width]
    if above and sum(_kinds(above[-1])[n] for n in numeric) * 2 >= len(numeric) > 1:
        start = rows.index(above.pop())  # A first row of data, with a fault that is named below.
    words = rows[start].words
    counting = [word for word in words if word] == [str(n) for n in range(width - (not words[0]))]
    # As pandas heads columns that have no names.
    unlike = len(rows) > start + 2 and (not words[0] or "." in "".join(rows[start + 1].words))
    if counting and unlike and not above:
        above, start = [rows[start]], start + 1
    heads = [[row.words[n] for row in above[-3:]] for n in range(width)]
    names = [next(filter(_ABSCISSA.fullmatch, each), "".join(each[-1:])) for each in heads]
    body = rows[start:]
    while len(body) > 1 and re.match(
        r"(?i)(grand )?total|sum|mean|average|end\b", next(filter(None, body[-1].words))
    ):
        body.pop()
    return names, body, numeric


def _is_abscissa(values: Array, first: bool) -> bool:
    """A first column that never turns back, or any that goes in even steps."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    return first or bool(np.ptp(steps) <= 0.01 * np.abs(steps).max())


def parse(data: bytes, limit: Limit) -> Document:
    text, bom, encoding = cells.decoded(data)
    limit.check(max(text.count("\n"), text.count("\r")) - 100)
    table = cells.parsed(text)
    names, body, numeric = _body(table)
    grid, widest = [], len(names)
    for row in body:
        words = row.words
        if len(words) <= numeric[-1] or any(words[widest:]):
            raise FileError(f"line {row.number} has {len(words)} cells, but most have {widest}")
        grid.append([words[column] for column in numeric])
        for word in grid[-1]:
            if not cells.is_number(word) and not cells.is_missing(word):
                raise cells.complaint(row, word)
    limit.count(len(body) * len(numeric))
    named = [n for n, column in enumerate(numeric) if not _ABSCISSA.fullmatch(names[column])]
    mark = cells.decimal_mark((word for words in grid for word in words), table.separator)
    values = np.array([[cells.value(word, mark) for word in words] for words in grid])
    timed = len(named) < len(numeric) or numeric[0] > 0
    chosen = [n for n in named if not _is_abscissa(values[:, n], n == 0 and not timed)]
    chosen = chosen or named[-1:] or [len(numeric) - 1]
    columns = [numeric[n] for n in chosen]
    said = ", ".join(printable(names[n]) or str(n + 1) for n in columns[:8]) + ", ..." * (
        len(columns) > 8
    )
    own = ["the other columns"] * (len(columns) < widest)
    own += ["the header and comments"] * any(
        re.search(r"\w", "".join(x.cells) + x.rest) for x in table.rows[: body[0].number - 1]
    )
    notes = [f"restored the column{'s' * (len(columns) > 1)} {said}"] * (widest > 1)
    notes += ["the totals are those of the old values"] * (table.filled[-1] is not body[-1])
    picture = Picture(values[None, :, chosen], signal=True)
    source = _Source(table, body, columns, mark, bom, encoding)
    return Document([picture], source, tuple(own), notes=tuple(notes))


def read(path: Path, limit: Limit) -> Document:
    limit.check(path.stat().st_size // _BYTES_A_SAMPLE - 1000)
    return parse(path.read_bytes(), limit)


def _cell(old: str, number: float, source: _Source) -> str:
    """The old cell's spaces and quotes around a new number."""
    word = cells.word(old)
    if not math.isfinite(number) or number == cells.value(word, source.mark):
        return old
    digits = min(max(sum(map(str.isdigit, word)) + 3, _DIGITS), 17)
    text = f"{number:.{digits}g}".replace(".", source.mark)
    text += "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", text))  # Not to pass for thousands.
    if '"' in old or source.table.separator == source.mark:
        text = f'"{text}"'
    start = len(old) - len(old.lstrip())
    return old[:start] + text + old[max(len(old.rstrip()), start) :]


def _finer_column(source: _Source, column: int, change: Change) -> list[str]:
    """Numbers and ISO times go on in a straight line, and other cells are repeated."""
    old = [row.cells[column] if column < len(row.cells) else "" for row in source.body]
    words, repeated = (
        list(map(cells.word, old)),
        [old[n] for n in nearest_old(len(old), change.factor)],
    )
    if all(map(cells.is_number, words)):
        values = refined(np.array([cells.value(word, source.mark) for word in words]), change)
        return [_cell(cell, x, source) for cell, x in zip(repeated, values, strict=True)]
    try:
        times = [datetime.fromisoformat(word) for word in words]
        seconds = refined(np.array([(time - times[0]).total_seconds() for time in times]), change)
    except (ValueError, TypeError):
        return repeated
    return [(times[0] + timedelta(seconds=x)).isoformat() for x in seconds]


def _enlarged(source: _Source, change: Change) -> tuple[list[Row], list[Row]]:
    """All the rows, and those of the body."""
    width = max(len(row.cells) for row in source.body)
    nearest = nearest_old(len(source.body), change.factor)
    columns = [
        [source.body[number].cells[n] for number in nearest]
        if n in source.columns
        else _finer_column(source, n, change)
        for n in range(width)
    ]
    finer = zip(*columns, strict=True)
    counts = dict(zip((row.number for row in source.body), np.bincount(nearest), strict=True))
    end = next((x[0] for row in source.table.rows if (x := re.search(r"\r\n?|\n", row.rest))), "\n")
    rows = []
    for row in source.table.rows:
        ends = [end] * (counts.get(row.number, 1) - 1) + [row.rest]
        rows += [Row(0, list(next(finer)), x) for x in ends] if row.number in counts else [row]
    return rows, [row for row in rows if row.number == 0]


def rendered(document: Document) -> bytes:
    (picture,), source = document.pictures, document.record
    rows, body = source.table.rows, source.body
    if picture.change.factor > 1:
        rows, body = _enlarged(source, picture.change)
    changed = {}
    for row, values in zip(body, picture.pixels[0].tolist(), strict=True):
        changed[id(row)] = new = replace(row, cells=list(row.cells))
        for column, number in zip(source.columns, values, strict=True):
            new.cells[column] = _cell(row.cells[column], number, source)
    table = Table([changed.get(id(row), row) for row in rows], source.table.separator)
    return bytes(source.bom + table.text().encode(source.encoding))


def write(draft: Path, document: Document, job: Job) -> None:
    if document.record is not None:
        draft.write_bytes(rendered(document))
        return
    (picture,) = document.pictures
    rows = picture.pixels[0] if picture.signal else next(picture.frames())[..., 0]
    separator = "," if job.path.suffix.lower() == ".csv" else "\t"
    # Two whole numbers with a bare comma between them would pass for one with a decimal comma.
    separator += " " * (separator == "," and rows.dtype.kind != "f")
    lines = (separator.join(map(str, row)) + "\n" for row in rows)
    draft.write_text("".join(lines), newline="")
