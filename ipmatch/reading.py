"""`read`: an instance from one file, in any format."""

from ipmatch.formats.registry import FORMATS, detect
from ipmatch.formats.source import FilePath, Source
from ipmatch.market.draft import warn_of_one_sided_entries
from ipmatch.market.errors import require_choice
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market


def read(path: FilePath, format: str | None = None, *, encoding: str | None = None) -> Instance:
    """An instance from one file, whose content tells its format (docs/formats.md).

    A sheet or a PrefLib file holds one side; `read_sheets` adds the other side and capacities.
    """
    if format is not None:
        require_choice("format", format, [*FORMATS, "sheet"])
    source = Source.open(path, encoding)
    market = parse(source, format)
    warn_of_one_sided_entries(market, source.name)
    return Instance(market)


def parse(source: Source, format: str | None = None) -> Market:
    if (format := format or detect(source)) != "sheet":
        return FORMATS[format].parse(source)
    from ipmatch.sheets.assembly import single_sheet

    return single_sheet(source)
