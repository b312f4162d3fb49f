"""Reading Excel's .xlsx workbooks.

python-calamine reads the values quickly. But it gives a blank for an error such as #N/A, and tells
nothing of hidden rows or leading zeros. What it leaves out is looked up in each sheet's XML, by
regular expressions so that the XML need not be parsed twice.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ipmatch.formats.source import Source
from ipmatch.sheets.cells import UNCALCULATED
from ipmatch.sheets.workbooks.worksheet import (
    MAX_COLUMNS,
    Loaders,
    MergedRange,
    Worksheet,
    XmlElement,
    displayed,
)
from ipmatch.sheets.workbooks.xlsx_packing import PackedSheet, is_compact, position_of

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_BUILT_IN_FORMATS = {"2": "0.00", "9": "%", "10": "%"}
_FORMULA = rb"<f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)\s*"
# These capture a cell's attributes, and then its element `v` or the value in that.
_FORMULA_CELL = re.compile(rb"<c\s([^<>]*)>\s*" + _FORMULA + rb"(<v\b[^<>]*>[^<]*|<is\b)?")
_VALUE_CELL = re.compile(rb"<c\s([^<>]*)>\s*(?:" + _FORMULA + rb")?<v>([^<]+)</v>")


def read_xlsx(source: Source, archive: zipfile.ZipFile) -> Loaders:
    return _Workbook(source, archive).loaders()


class _Workbook:
    """The parts of the archive that all its sheets need."""

    def __init__(self, source: Source, archive: zipfile.ZipFile) -> None:
        from defusedxml.ElementTree import fromstring

        self.source = source
        self.archive = archive
        self.members = {name.lower(): name for name in archive.namelist()}
        self.book = fromstring(self._read("xl/workbook.xml"))
        self.relations = fromstring(self._read("xl/_rels/workbook.xml.rels"))
        self.number_formats = {}
        self.crossing_styles = set()
        if "xl/styles.xml" in self.members:
            styles = fromstring(self._read("xl/styles.xml"))
            self.number_formats = _number_formats(styles)
            self.crossing_styles = _crossing_styles(styles)
        # XlsxWriter saves 0 for each formula, and asks for them to be worked out on opening.
        self.has_placeholders = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in self.book.iterfind("{*}calcPr")
        )

    def _read(self, path: str) -> bytes:
        return self.archive.read(self.members[path.lower()])

    def loaders(self) -> Loaders:
        relations = {relation.get("Id"): relation for relation in self.relations}
        loaders: Loaders = {}
        for page in self.book.iterfind("{*}sheets/*"):
            relation = next(relations[value] for key, value in page.items() if key.endswith("}id"))
            is_chart = relation.get("Type", "").endswith("chartsheet")
            if page.get("state", "visible") == "visible" and not is_chart:
                target = relation.get("Target")
                path = target[1:] if target[0] == "/" else f"xl/{target}"
                loaders[page.get("name")] = partial(self._load, page.get("name"), path)
        return loaders

    @cached_property
    def _values(self) -> "CalamineWorkbook":
        return _opened(self.source.data)

    def _load(self, title: str, path: str, name: str) -> Worksheet:
        xml = self._read(path)
        if b":sheetData" in xml:  # the patterns expect tags without a namespace's prefix
            xml = re.sub(rb"(</?)\w+:", rb"\1", xml)
        sheet = Worksheet(name, len(xml))
        if is_compact(xml):
            for row, values in enumerate(_rows_of(self._values, title)):
                sheet.set_row(row, list(map(displayed, values)))
            corrections = self._corrections(xml)
        else:
            packed = PackedSheet(xml)
            copy = _opened(self._with_member(path, packed.xml))
            corrections = packed.unpack(_rows_of(copy, title), self._corrections(packed.xml))
        for (row, column), text in corrections.items():
            sheet.set_cell(row, column, text)
        _note_merged(sheet, xml)
        _note_hidden(sheet, xml)
        if self.crossing_styles:
            for address, style in re.findall(rb'<c r="(\w+)"[^<>]*? s="(\d+)"[^<>/]*>', xml):
                if style in self.crossing_styles:
                    sheet.crossed_out.add(position_of(address))
        return sheet

    def _with_member(self, path: str, content: bytes) -> bytes:
        """Return a copy of the archive in which one member is replaced, and no other sheet is."""
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for key, member in self.members.items():
                if key == path.lower():
                    copy.writestr(member, content)
                elif not key.startswith(("xl/worksheets/", "xl/media/")):
                    copy.writestr(member, self.archive.read(member))
        return stream.getvalue()

    def _corrections(self, xml: bytes) -> dict[tuple[int, int], str]:
        """Return, by position, the texts of the cells that calamine gives wrongly."""
        texts = {}
        if self.number_formats or b't="e"' in xml:
            for attributes, value in _VALUE_CELL.findall(xml):
                kind = re.findall(rb'\bt="(\w+)"', attributes)
                style = re.findall(rb'\bs="(\w+)"', attributes)
                if kind == [b"e"]:
                    texts[position_of(attributes)] = value.decode()
                elif kind in ([], [b"n"]) and style and style[0] in self.number_formats:
                    text = displayed(float(value), self.number_formats[style[0]])
                    texts[position_of(attributes)] = text
        if b"<f" in xml:
            for attributes, element in _FORMULA_CELL.findall(xml):
                if self._is_uncalculated(attributes, element):
                    texts[position_of(attributes)] = UNCALCULATED
        return texts

    def _is_uncalculated(self, attributes: bytes, element: bytes) -> bool:
        """Judge a formula's saved value. A text may really be empty, but it has an element."""
        if element.startswith(b"<is"):
            return False
        value = element.partition(b">")[2].strip()
        if not value:
            return not element or b't="str"' not in attributes
        return self.has_placeholders and value == b"0"


def _opened(data: bytes) -> "CalamineWorkbook":
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _rows_of(book: "CalamineWorkbook", title: str) -> Sequence[Sequence[object]]:
    return book.get_sheet_by_name(title).to_python(skip_empty_area=False)


def _number_formats(styles: XmlElement) -> dict[bytes, str]:
    """Return the formats that `displayed` applies, by a style's number as cells write it."""
    codes = dict(_BUILT_IN_FORMATS)
    for custom in styles.iterfind("{*}numFmts/*"):
        codes[custom.get("numFmtId")] = custom.get("formatCode")
    formats = {}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        code = codes.get(style.get("numFmtId"), "")
        if re.fullmatch(r"0\.?0+|.*%", code):
            formats[b"%d" % number] = code
    return formats


def _crossing_styles(styles: XmlElement) -> set[bytes]:
    """Return the numbers of the styles whose font is struck through."""
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(one.get("val") not in ("0", "false") for one in font.iterfind("{*}strike"))
    }
    formats = enumerate(styles.iterfind("{*}cellXfs/*"))
    return {b"%d" % number for number, style in formats if style.get("fontId") in fonts}


def _note_merged(sheet: Worksheet, xml: bytes) -> None:
    for first, last in re.findall(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"', xml):
        top, left = position_of(first)
        bottom, right = position_of(last)
        sheet.merged.append(MergedRange(top, bottom + 1, left, right + 1))


def _note_hidden(sheet: Worksheet, xml: bytes) -> None:
    if b"hidden=" not in xml:
        return
    for tag in re.findall(rb'<(?:row|col) [^<>]*hidden="(?:1|true)"[^<>]*', xml):
        # A row has the number `r`, and columns run from `min` to `max`. All count from 1.
        numbers = {key: int(digits) for key, digits in re.findall(rb'\b(r|min|max)="(\d+)"', tag)}
        if b"r" in numbers:
            sheet.hidden_rows.add(numbers[b"r"] - 1)
        start = numbers.get(b"min", 1) - 1
        stop = min(numbers.get(b"max", 0), MAX_COLUMNS)
        sheet.hidden_columns.update(range(start, stop))
