import csv
import io
from datetime import UTC, datetime
from math import inf, nan

import numpy as np
import pytest

from edge_mlu.reports.csv_text import TagCells, csv_line, iso_time
from edge_mlu.station.tags import Tag


@pytest.mark.parametrize(
    "text", ["2026-02-18T00:07:30Z", "2026-12-31T23:59:59.100Z", "1969-12-31T23:59:59.000001Z"]
)
def test_times(text):
    assert iso_time(datetime.fromisoformat(text).astimezone(UTC).timestamp()) == text


def test_text_stays_text_and_numbers_stay_numbers():
    cells = ["=1+1", " @a", "-x", 'a,"b"\nc', "a;=b", -1.5, np.float64(0.1), 3, nan, inf, None]
    assert list(csv.reader(io.StringIO(csv_line(cells)))) == [
        ["'=1+1", "' @a", "'-x", 'a,"b"\nc', "a;=b", "-1.5", "0.1", "3", "", "", ""]
    ]


def test_tag_cells():
    def tag(kind, words=()):
        return Tag("", "", "", "", 1, 0, kind, "", "", (), words=words)

    tags = [
        *[tag("float32")] * 3,
        tag("uint16", ("ok", "maintenance")),
        tag("float64"),
        tag("uint32"),
    ]
    values = [1 / 3, nan, -inf, 1, np.float64(1e9 + 1 / 3), 2**32 - 1]
    assert (
        TagCells(tags).format(values) == ",0.3333333333,,,maintenance,1000000000.3333334,4294967295"
    )
