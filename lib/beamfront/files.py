"""One reader for tables of numbers, as other tools and spreadsheets write them."""

import codecs
import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from beamfront.core import checks
from beamfront.core.compiled import Floats
from beamfront.numerals import NUMBER, cleaned, decimal_mark, to_float

LARGEST_FILE = 64 * 2**20  # bytes: over a million rows of three objectives
_SEPARATORS = ("\t", ";", "|", ",", " ")
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"MATLAB 5")
_ERROR = r"#N/A|#DIV/0!|#[A-Z]+[!?]"  # a spreadsheet's error values
_NARROW = r'#{3,}"?[\t;,|] *"?[-+.\d#]'  # what it shows for a number that does not fit
_COMMENT = re.compile(rf'\s*"?(%|//|```|(?!{_ERROR}|{_NARROW})#)')
_MISSING = re.compile(rf"{_ERROR}|#{{3,}}|(?i:n/?a|null|none|missing)")
_REMARK = re.compile(r"\s+(#|%|//)\s.*")


@dataclass(frozen=True)
class Table:
    """Cells as text, with the line that each row came from. `header` is empty if there is none."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: str

    def find(self, column: str | int) -> int:
        """A column's place, from its name in any case, or from its index counted from 0."""
        width = len(self.rows[0])
        if not isinstance(column, str):
            return checks.whole(f"A column index of {self.path}", column, -width, width - 1) % width
        if not self.header:
            raise ValueError(f"{self.path} has no header, so {column!r} cannot be found by name")
        for spelling in (str, folded):
            places = [k for k, name in enumerate(self.header) if spelling(name) == spelling(column)]
            if len(places) > 1:
                raise ValueError(f"{self.path} has {len(places)} columns named {column!r}")
            if places:
                return places[0]
        raise ValueError(f"{self.path}: {checks.unknown('column', column, self.header)}")

    def numbers(self, columns: Sequence[int], advice: str = "") -> Floats:
        """Those columns as finite numbers. `advice` is added to the error for a column of text."""
        out = np.empty((len(self.rows), len(columns)))
        for k, column in enumerate(columns):
            out[:, k] = [to_float(row[column], self.decimal) for row in self.rows]
        for i, k in np.argwhere(~np.isfinite(out))[:1]:
            cell, name = self.rows[i][columns[k]], self.header[columns[k]] if self.header else ""
            cause = "is empty" if not cell else f"holds {cell[:40]!r}, which is not a finite number"
            if NUMBER.fullmatch(cell) and math.isfinite(
                to_float(cell, ",.".replace(self.decimal, ""))
            ):
                cause = f"holds {cell!r}, but the file's decimal mark is {self.decimal!r}"
            text = f" {advice}" * bool(advice and np.isnan(out[:, k]).all())
            raise ValueError(
                f"{self.at(i)}: column {repr(name) if name else columns[k] + 1} {cause}.{text}"
            )
        return out

    def front(self, columns: Sequence[str | int] | None) -> Floats:
        """See `read_front`."""
        if columns is None and any(re.fullmatch(r"(?i)x\d+|violation", n) for n in self.header):
            objectives = [name for name in self.header if re.fullmatch(r"[fF]\d+", name)]
            columns = sorted(objectives, key=lambda name: int(name[1:])) or None
        if isinstance(columns, str | int):
            columns = [columns]
        places = range(len(self.rows[0])) if columns is None else [self.find(c) for c in columns]
        if not places:
            raise ValueError("columns is empty")
        among = f" from {', '.join(self.header)}" if self.header else " by their indices"
        return self.numbers(places, f"Choose the objectives' columns{among}.")

    def at(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.path}, line {self.lines[row]}"


def folded(name: str) -> str:
    """A name without what people vary: case, spaces, brackets and underscores."""
    return re.sub(r"[\s_()\[\]-]+", "_", name.casefold()).strip("_")


def _text(path: Path) -> str:
    too_large = ValueError(
        f"{path} is larger than {LARGEST_FILE // 2**20} MB, the most that is read"
    )
    if path.stat().st_size > LARGEST_FILE:
        raise too_large
    with path.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)  # a pipe has no size
    if len(data) > LARGEST_FILE:
        raise too_large
    if data.startswith(_WORKBOOKS):
        raise ValueError(
            f"{path} is a workbook, an archive or binary data. Save it as CSV or text."
        )
    encoding = next((name for mark, name in _BOMS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise ValueError(f"{path} is cut short or damaged: {error}") from None
        text = data.decode("cp1252", errors="replace")  # numbers read alike in every code page
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{path} holds binary data, not text")
    return text.replace("\ufeff", "").replace("\u200b", "")


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines. One that opens a quoted cell goes on to the line that closes it, if near."""
    lines, numbered, k = re.split(r"\r*\n|\r", text), [], 0
    while k < len(lines):
        end = k
        if lines[k].count('"') % 2 and re.search(r'(^|[\t;,|])"[^"]*$', lines[k]):
            end = next((j for j in range(k + 1, len(lines))[:9] if lines[j].count('"') % 2), k)
        numbered.append((k + 1, " ".join(lines[k : end + 1])))
        k = end + 1
    return numbered


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        cells = line.split(separator) if separator != " " else re.split(r"[ \t]+", line.strip())
    else:
        line = line if separator != " " else line.replace("\t", " ").strip()
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cleaned(cell) for cell in cells]


def _separator(lines: Sequence[str], decimal: str | None) -> str:
    """The one that turns the most cells into numbers."""
    sample = [line for line in [*lines[:-200][:200], *lines[-200:]] if re.search(r"\d", line)]

    def share(separator: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in _cells(line, separator) if cell]
            if cells and (separator == " " or separator in line):
                total += sum(bool(NUMBER.fullmatch(cell)) for cell in cells) / len(cells)
        return total

    if any(re.fullmatch(r"\s*[-+\d]+,[-+\deE]+\s*", line) for line in sample):  # a lone 1,2
        return " " if decimal == "," else ","
    # Spaces also stand in titles and inside numbers, so they must win clearly.
    return max(_SEPARATORS, key=lambda s: share(s) * {" ": 0.8, ",": 0.9}.get(s, 1.0))


def read_table(path: str | PathLike[str], decimal: str | None = None) -> Table:
    """Read a table, without its comments, titles, blank lines and repeated headers."""
    file = Path(path)
    everything = _lines(_text(file))
    content = [
        (number, _REMARK.sub("", line) if "#" in line or "%" in line or "//" in line else line)
        for number, line in everything
        if line.strip(' \t,;|"\xa0') and not _COMMENT.match(line) and not re.match('"?sep=.', line)
    ]
    separator = _separator([line for _, line in content], decimal)
    rows = [(number, _cells(line, separator)) for number, line in content]
    first = _first_row([cells for _, cells in rows])
    if first is None:
        raise ValueError(f"{file} holds no rows of numbers")

    width, above = _filled(rows[first][1]), [line for _, line in content[:first]]
    if not above:  # numpy writes its header as a comment
        remarks = [line for _, line in everything[: rows[0][0] - 1] if _COMMENT.match(line)]
        above = [line.strip().lstrip("#%/") for line in remarks[-1:]]
    header = _header(above, separator, width)
    if not header and first and separator != " ":
        names = rows[first - 1][1][: _filled(rows[first - 1][1])]
        halves = separator == "," and len(names) > 1 and "." not in content[first][1]
        if len(names) > width or (halves and all(len(name.split()) == 1 for name in names)):
            header = names  # not a title: the rows will not fit these names, and say so
    headings = [cells for _, cells in rows[:first]]
    body = [row for row in rows[first:] if row[1] not in headings]
    width = len(header) or width
    for number, cells in body:
        if len(cells) < width or _filled(cells) > width:
            against = "the header has" if len(header) == width else f"line {body[0][0]} has"
            raise ValueError(
                f"{file}, line {number}: found {_filled(cells)} values, but {against} {width}"
                + ". Are commas both the separator and the decimal mark?"
                * (separator == "," and _filled(cells) > width)
            )

    keep = [k for k in range(width) if any(cells[k] for _, cells in body) or (header and header[k])]
    if header and not header[keep[0]] and len(keep) > 1 and _labels([c[keep[0]] for _, c in body]):
        keep = keep[1:]  # the row labels of pandas or R
    lines, kept = [number for number, _ in body], [[c[k] for k in keep] for _, c in body]
    mark = (
        decimal_mark(file, lines, kept, separator)
        if decimal is None
        else checks.choice("decimal", decimal, (".", ","))
    )
    return Table(file, [header[k] for k in keep] if header else [], kept, lines, mark)


def _filled(cells: list[str]) -> int:
    """How many cells there are, less empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def _first_row(rows: list[list[str]]) -> int | None:
    """Where the data starts. A line that might be a faulty row is data, so that it is reported."""
    numeric = [[bool(NUMBER.fullmatch(cell)) for cell in cells] for cells in rows[:100]]
    if not any(map(any, numeric)):
        return None
    model = max(reversed(numeric), key=sum)
    for k, found in enumerate(numeric):
        cells = rows[k]
        if all(_MISSING.fullmatch(cell) for cell in cells if cell):
            return k
        shared = sum(a and b for a, b in zip(found, model, strict=False))
        words = sum(
            bool(cell) and b and not a for cell, a, b in zip(cells, found, model, strict=False)
        )
        prose = words > max(shared, 1) or (
            len(found) != len(model)
            and (
                words > shared
                or found.count(False) > model.count(False) + 1
                or (model[0] and not found[0])
            )
        )
        title = (
            prose
            and bool(cells[0])
            and any(cell[:1].isalpha() and not a for cell, a in zip(cells, found, strict=True))
        )
        unnamed = cells == ["", *map(str, range(len(cells) - 1))] and model[0] and k + 1 < len(rows)
        if shared and not (title or unnamed):
            return k
    return None


def _header(above: list[str], separator: str, width: int) -> list[str]:
    """The nearest line above the data that has a name per column, but a line of units."""
    found: list[str] = []
    for line in reversed(above):
        spaced = [re.split(r"\s{2,}|\t", line.strip()), line.split()] if separator == " " else []
        for cells in (_cells(line, separator), *spaced):
            if _filled(cells) == width:
                found = cells[:width]
                if not all(re.fullmatch(r"[(\[].*[)\]]|-?", name) for name in found):
                    return found
    return found


def _labels(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(
        c.isdigit() or not NUMBER.fullmatch(c) for c in cells
    )


def read_front(
    path: str | PathLike[str],
    columns: Sequence[str | int] | None = None,
    *,
    decimal: str | None = None,
) -> Floats:
    """Every row of a text or CSV file, as a 2-D array. docs/formats.md lists what is understood.

    columns: names or indices; by default all, or f1, f2, ... if they stand beside x1 or violation.
    decimal: "." or ",", for a file that leaves it open.
    """
    return read_table(path, decimal).front(columns)
