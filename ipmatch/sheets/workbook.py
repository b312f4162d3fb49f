"""Workbooks (.xlsx, .xls and .ods) as they are seen on the screen.

python-calamine is quick, but gives a blank for #N/A, and tells nothing of hidden rows or leading
zeros. For .xlsx those are looked up beside it; the rarer formats are read by other means.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ipmatch.formats.source import Source
from ipmatch.market import limits
from ipmatch.market.errors import InputError
from ipmatch.market.names import printable
from ipmatch.sheets.cells import UNCALCULATED
from ipmatch.sheets.grid import Table, cell_text

_MOST_ROWS = 1_048_576
_FORMULA = re.compile(
    rb"<c ([^<>]*)><f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v>([^<]*)</v>|<v ?/>)?</c>"
)
_VALUE = re.compile(rb"<c ([^<>]*)>(?:<f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>))?<v>([^<]+)</v>")
_TABLE, _TEXT, _OFFICE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{n}:1.0}}" for n in ("table", "text", "office")
)


@dataclass
class _Sheet:
    """Rows and columns count from 0."""

    source: Source
    title: str
    rows: dict[int, list[str]] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, stop, left, stop
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    size: int = 0

    def grow(self, cells: int, row: int) -> None:
        self.size += cells
        if self.size > limits.MAX_CELLS or row >= _MOST_ROWS:
            cause = f"the sheet has more rows or cells than the limit of {limits.MAX_CELLS:,} cells"
            raise self.source.error(cause, row + 1)

    def add(self, row: int, cells: list[str]) -> None:
        self.grow(len(cells), row)
        self.rows[row] = cells

    def put(self, row: int, column: int, text: str) -> None:
        cells = self.rows.setdefault(row, [])
        self.grow(max(column + 1 - len(cells), 1), row)
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = text

    def table(self, name: str) -> Table:
        for top, bottom, left, right in sorted(self.merged):
            cells = self.rows.get(top, [])
            # A title or a note across the sheet stays one cell.
            if any(cells[left : left + 1]) and sum(map(bool, cells)) > 1:
                for row in range(top, bottom):
                    for column in range(right - 1, left - 1, -1):
                        self.put(row, column, cells[left])
        table = Table.of(name, ((row + 1, cells) for row, cells in sorted(self.rows.items())))
        table.hidden_rows, table.hidden_columns = (
            {row + 1 for row in self.hidden_rows},
            self.hidden_columns,
        )
        return table


def read_workbook(source: Source) -> dict[str, Table]:
    """The visible sheets by title."""
    try:
        sheets = list((_from_archive if source.data.startswith(b"PK") else _from_xls)(source))
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged file can raise anything, a panic in Rust included
        cause = (
            f"the workbook is damaged, protected or of an unknown kind ({printable(error)[:80]})"
        )
        raise source.error(cause) from None
    return {s.title: s.table(source.name + f"#{s.title}" * (len(sheets) > 1)) for s in sheets}


def _from_archive(source: Source) -> Iterator[_Sheet]:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > (
            most := limits.MAX_WORKBOOK_BYTES
        ):
            raise source.error(f"the workbook unpacks to more than the limit of {most:,} bytes")
        yield from (_from_ods if "content.xml" in archive.namelist() else _from_xlsx)(
            source, archive
        )


def _shown(value: Any, format: str = "") -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and format.endswith("%"):
        return f"{value * 100:.12g}%"
    is_padded = isinstance(value, int | float) and re.fullmatch("00+", format)
    return cell_text(value).zfill(len(format) if is_padded else 0)


def _from_xlsx(source: Source, archive: zipfile.ZipFile) -> Iterator[_Sheet]:
    from defusedxml.ElementTree import fromstring
    from python_calamine import CalamineWorkbook

    parts = {name.lower(): name for name in archive.namelist()}
    book = fromstring(archive.read(parts["xl/workbook.xml"]))
    targets = {
        r.get("Id"): r.get("Target")
        for r in fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    }
    styles = fromstring(
        archive.read(parts["xl/styles.xml"]) if "xl/styles.xml" in parts else "<a/>"
    )
    codes = {"9": "%", "10": "%"} | {
        f.get("numFmtId"): f.get("formatCode") for f in styles.iterfind("{*}numFmts/*")
    }
    formats = enumerate(
        codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")
    )
    shown = {b"%d" % style: code for style, code in formats if re.fullmatch("00+|.*%", code)}
    # XlsxWriter saves 0 for each formula, and asks for them to be worked out on opening.
    has_placeholders = any(
        c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr")
    )
    values = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    for page in (p for p in book.iterfind("{*}sheets/*") if p.get("state", "visible") == "visible"):
        target = next(targets[value] for key, value in page.items() if key.endswith("}id"))
        xml = archive.read(parts[(target[1:] if target[0] == "/" else f"xl/{target}").lower()])
        if b"sheetData" not in xml:  # a chart
            continue
        xml = re.sub(rb"(</?)\w+:", rb"\1", xml) if b":sheetData" in xml else xml
        sheet = _Sheet(source, page.get("name"))
        if filled := re.findall(rb'<c [^<>]*?\br="([A-Z]+)(\d+)"[^<>/]*>', xml):
            # The library lays out the whole rectangle, so its size is checked first.
            widest = max(
                {letters for letters, _ in filled}, key=lambda letters: (len(letters), letters)
            )
            row, column = _position(widest + max((n for _, n in filled), key=int))
            sheet.grow((row + 1) * (column + 1), row)
            sheet.size = 0
        for row, cells in enumerate(
            values.get_sheet_by_name(sheet.title).to_python(skip_empty_area=False)
        ):
            sheet.add(row, list(map(_shown, cells)))
        for attributes, value in _VALUE.findall(xml) if shown or b't="e"' in xml else ():
            kind, style = (re.findall(rb'\b%s="(\w+)"' % key, attributes) for key in (b"t", b"s"))
            if kind == [b"e"]:
                sheet.put(*_position(attributes), value.decode())
            elif kind in ([], [b"n"]) and style and style[0] in shown:
                sheet.put(*_position(attributes), _shown(float(value), shown[style[0]]))
        for attributes, value in _FORMULA.findall(xml) if b"<f" in xml else ():
            if (not value and b't="str"' not in attributes) or (value == b"0" and has_placeholders):
                sheet.put(*_position(attributes), UNCALCULATED)
        for corners in re.findall(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"', xml):
            (top, left), (bottom, right) = map(_position, corners)
            sheet.merged.append((top, bottom + 1, left, right + 1))
        for tag in (
            re.findall(rb'<(?:row|col) [^<>]*hidden="(?:1|true)"[^<>]*', xml)
            if b"hidden=" in xml
            else ()
        ):
            at = {key: int(number) for key, number in re.findall(rb'\b(r|min|max)="(\d+)"', tag)}
            sheet.hidden_rows.add(at.get(b"r", 0) - 1)
            sheet.hidden_columns.update(range(at.get(b"min", 1) - 1, min(at.get(b"max", 0), 2**14)))
        yield sheet


def _position(text: bytes) -> tuple[int, int]:
    """The row and column of the first reference such as B7."""
    letters, digits = re.findall(rb"([A-Z]+)(\d+)", text)[0]
    return int(digits) - 1, sum(26**at * (c - 64) for at, c in enumerate(letters[::-1])) - 1


def _from_xls(source: Source) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return _shown(
            cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
        )

    for page in (page for page in book.sheets() if not page.visibility):
        sheet = _Sheet(source, page.name, merged=page.merged_cells)
        for row in range(page.nrows):
            sheet.add(row, list(map(text, page.row(row))))
        sheet.hidden_rows = {row for row, info in page.rowinfo_map.items() if info.hidden}
        sheet.hidden_columns = {column for column, info in page.colinfo_map.items() if info.hidden}
        yield sheet


def _from_ods(source: Source, archive: zipfile.ZipFile) -> Iterator[_Sheet]:
    from defusedxml import ElementTree

    def count(element: Any, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    document = ElementTree.fromstring(archive.read("content.xml"))
    hidden = {
        value
        for style in document.iterfind("*/*")
        if any(p.get(f"{_TABLE}display") == "false" for p in style)
        for key, value in style.items()
        if key.endswith("}name")
    }
    for page in (
        p for p in document.iter(f"{_TABLE}table") if p.get(f"{_TABLE}style-name") not in hidden
    ):
        sheet, row = _Sheet(source, page.get(f"{_TABLE}name")), 0
        for line in page.iter(f"{_TABLE}table-row"):
            column, repeats = 0, count(line, "rows-repeated")
            for cell in line:
                text, stop = _ods_text(cell), column + count(cell, "columns-repeated")
                for at in range(row, row + repeats) if text else ():
                    for across in range(column, stop):
                        sheet.put(at, across, text)
                    if line.get(f"{_TABLE}visibility", "visible") != "visible":
                        sheet.hidden_rows.add(at)
                if (span := (count(cell, "rows-spanned"), count(cell, "columns-spanned"))) != (
                    1,
                    1,
                ):
                    sheet.merged.append((row, row + span[0], column, column + span[1]))
                column = stop
            row += repeats
        yield sheet


def _ods_text(cell: Any) -> str:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    text = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    if value is not None and not re.fullmatch(r"0\d+|#.*", text):  # the text may be rounded
        return _shown(float(value), "%" * (kind == "percentage"))
    if cell.get(f"{_TABLE}formula") and kind is None and not text:
        return UNCALCULATED * (not len(cell))
    return (
        cell.get(f"{_OFFICE}date-value", "").replace("T", " ")
        or text
        or cell.get(f"{_OFFICE}string-value", "")
    )
