"""Where an instance came from, for reports and workbooks. It plays no part in solving."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Origin:
    summary: str = ""  # one line on how the sheets were read
    readings: Sequence[Mapping] = ()
    warnings: Sequence[str] = ()
    digests: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file
    particulars: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by heading
    supervisors: Mapping[str, str] = field(default_factory=dict)  # by place, with a limit or not
    has_priority: bool = False
    choice_numbers: Mapping[tuple[str, str], int] = field(default_factory=dict)  # that moved up
