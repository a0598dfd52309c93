"""What a user may say about a file that does not say it itself. Each field is a flag."""

from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Epoch = Literal["s", "ms", "us", "ns", "excel"]


@dataclass(frozen=True, slots=True)
class TableOptions:
    encoding: str | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    good_quality: str | None = None
    quality_column: str | None = None


@dataclass(frozen=True, slots=True)
class RecordingOptions(TableOptions):
    time_column: str | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    epoch: Epoch | None = None
    tag_column: str | None = None
    value_column: str | None = None
    since: str | None = None
    until: str | None = None
    hold: float = 0.0  # seconds for which a reading stands in for the empty cells after it
