"""Packing the cells of a sparse .xlsx sheet together, before python-calamine reads them.

calamine lays out the whole rectangle from A1 to the last cell, so one stray cell can cost it
gigabytes. A packed copy has the same cells side by side, each with an address.
"""

import re
from collections.abc import Mapping, Sequence

from ipmatch.sheets.grid import column_letter
from ipmatch.sheets.workbooks.worksheet import displayed

_PACKED_WIDTH = 1000
# A sheet is compact unless its rectangle has more cells than both of these allow.
_CELLS_IN_ANY_RECTANGLE = 20_000
_MAX_RECTANGLE_PER_CELL = 20

_ROW_OR_CELL = re.compile(rb"<(row|c)(\s[^<>]*?)?(/?)>")
_ADDRESS = re.compile(rb"""\sr=["'](\w+)["']""")

_Position = tuple[int, int]  # a row and a column, from 0


def position_of(text: bytes) -> _Position:
    """Return the position of the first address such as B7 in the text."""
    letters, digits = re.findall(rb"([A-Z]+)(\d+)", text)[0]
    column_number = 0
    for letter in letters:
        column_number = 26 * column_number + letter - ord("A") + 1
    return int(digits) - 1, column_number - 1


def is_compact(xml: bytes) -> bool:
    """Whether every cell starts with its address, and the cells fill a fair part of their range."""
    addresses = re.findall(rb'<c r="([A-Z]+)(\d+)"', xml)
    if len(addresses) < len(re.findall(rb"<c[\s/>]", xml)):
        return False
    if not addresses:
        return True
    columns = {letters for letters, _ in addresses}
    last_letters = max(columns, key=lambda letters: (len(letters), letters))
    last_digits = max({digits for _, digits in addresses}, key=int)
    row, column = position_of(last_letters + last_digits)
    limit = max(_CELLS_IN_ANY_RECTANGLE, _MAX_RECTANGLE_PER_CELL * len(addresses))
    return (row + 1) * (column + 1) <= limit


class PackedSheet:
    """A sheet's cells side by side.

    Attributes:
        xml: The sheet with the cells' new addresses.
    """

    def __init__(self, xml: bytes) -> None:
        self._positions: list[_Position] = []  # where each packed cell belongs
        self._row = -1
        self._column = -1
        self.xml = _ROW_OR_CELL.sub(self._readdressed, xml)

    def _readdressed(self, tag: re.Match[bytes]) -> bytes:
        """Return a row's tag as it is, and a cell's with its new address.

        A row or a cell without an address follows the one before it.
        """
        name, attributes, end = tag.groups(b"")
        address = _ADDRESS.search(attributes)
        if name == b"row":
            self._row = int(address[1]) - 1 if address else self._row + 1
            self._column = -1
            return tag[0]
        row = self._row
        self._column += 1
        if address:
            row, self._column = position_of(address[1])
        if end:  # an empty cell
            return b""
        packed_row, packed_column = divmod(len(self._positions), _PACKED_WIDTH)
        self._positions.append((row, self._column))
        new_address = f"{column_letter(packed_column)}{packed_row + 1}".encode()
        return b'<c r="%b"%b>' % (new_address, _ADDRESS.sub(b"", attributes).replace(b"'", b'"'))

    def unpack(
        self, rows: Sequence[Sequence[object]], corrections: Mapping[_Position, str]
    ) -> dict[_Position, str]:
        """Return the text of each filled cell by its true position, given the packed sheet's."""
        texts = {
            (row, column): displayed(value)
            for row, values in enumerate(rows)
            for column, value in enumerate(values)
        }
        return {
            self._positions[row * _PACKED_WIDTH + column]: text
            for (row, column), text in {**texts, **corrections}.items()
            if text.strip()
        }
