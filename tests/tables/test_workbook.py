import tracemalloc
import zipfile
from datetime import date, datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineWorkbook

from edge_mlu.errors import InputError
from edge_mlu.tables import workbook
from tests.support.recordings import CLEAN, read, save, save_workbook, table
from tests.support.seeded import seeded

TYPED = table(lambda time: time.replace(tzinfo=None), float, None)


@pytest.mark.parametrize(
    "rows",
    [
        TYPED,
        table(),
        table(number=lambda number: str(number).replace(".", ",")),
        table(lambda time: time.timestamp(), float, "Bad Input"),
        table(lambda time: time.replace(tzinfo=None), float, "#N/A"),
        [[], [None, "Export"], [], *([None, *row] for row in TYPED)],
        [["date", *TYPED[0]], *([row[0].date(), row[0].time(), *row[1:]] for row in TYPED[1:])],
        [*TYPED[:1], [TYPED[1][0], "25123,5", 16.25], *TYPED[2:]],
    ],
    ids=["typed", "text", "commas", "epoch", "errors", "offset", "date and time", "mixed"],
)
def test_a_workbook_reads_as_the_clean_file(tmp_path, rows):
    sheets = {"Notes": [["Exported on", "Monday"]], "Empty": [], "Data": rows}
    assert read(save_workbook(tmp_path, sheets))[0] == CLEAN


def test_the_content_says_what_a_file_is(tmp_path):
    assert read(save_workbook(tmp_path, {"A": TYPED}).rename(tmp_path / "data.csv"))[0] == CLEAN


def test_two_sheets_must_be_chosen_from(tmp_path):
    path = save_workbook(tmp_path, {"February": TYPED[:2], "March": TYPED})
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    with pytest.raises(InputError, match='Did you mean "March"'):
        read(path, sheet="Marsh")
    assert read(path, sheet="march")[0] == CLEAN


def test_messages_give_the_row_that_the_spreadsheet_shows(tmp_path):
    with pytest.raises(InputError, match='sheet "A", row 8, column "time"'):
        read(save_workbook(tmp_path, {"A": [[], [], *TYPED, [None, 1, 2]]}))


def test_a_stray_cell_far_away_costs_no_memory(tmp_path):
    path = save_workbook(tmp_path, {"A": TYPED}, lambda book: book["A"].cell(2**20, 2**14, 1))
    tracemalloc.start()
    try:
        rows, recording = read(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert rows == CLEAN
    assert "row 1048576" in recording.notes()[0]
    assert peak < 20 * 2**20


def with_sheet(folder, write, part="xl/worksheets/sheet1.xml"):
    """A workbook of which `write` gives one part."""
    with (
        zipfile.ZipFile(save_workbook(folder, {"A": TYPED})) as old,
        zipfile.ZipFile(folder / "new.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as file:
                file.writelines(write(old.read(name)) if name == part else [old.read(name)])
    return folder / "new.xlsx"


def test_too_many_cells_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_SHEET_CELLS", 1_000_000)
    monkeypatch.setattr(workbook, "Sheet", None)
    rows = (b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>") * 1000
    path = with_sheet(tmp_path, lambda _: [b"<worksheet><sheetData>", *[rows] * 11])
    with pytest.raises(InputError, match=r'sheet "A": The sheet has over [\d,]+ cells'):
        read(path)


def test_entities_are_refused(tmp_path):
    path = with_sheet(tmp_path, lambda old: [b'<!DOCTYPE w [<!ENTITY a "b">]>', old])
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(path)


def test_a_number_format_may_state_the_unit(tmp_path):
    def edit(book):
        for row, unit in enumerate(["kPa", "kPa", "Pa", "kPa"], 2):
            book["A"].cell(row, 2).number_format = f'#,##0.0" {unit}"'

    rows, recording = read(save_workbook(tmp_path, {"A": TYPED}, edit))
    assert [values[0] for _, values in rows] == [25123.5, 25130.25, 0.987, 1234]
    assert recording.units == {"FT1.dp": "kPa"}


def test_a_formula_that_was_never_worked_out_is_no_empty_cell(tmp_path):
    rows = [*TYPED[:2], [*TYPED[2][:2], "=C2+1"], *TYPED[3:]]
    assert '"=C2+1"' in read(save_workbook(tmp_path, {"A": rows}))[1].notes()[0]


CELLS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(10**12), 10**12),
    st.floats(-1e20, 1e20),
    st.text("aZ é<&\n_x0", min_size=1, max_size=6).filter(str.strip),
    st.dates(date(1905, 1, 1), date(2199, 1, 1)),
    st.datetimes(datetime(1905, 1, 1), datetime(2199, 1, 1)).map(
        lambda t: t.replace(microsecond=0)
    ),
    st.times().map(lambda t: t.replace(microsecond=250_000)),
)


@seeded(40)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=6), min_size=1, max_size=6), st.booleans())
def test_cells_read_as_calamine_reads_them(tmp_path, rows, from_1904):
    def edit(book):
        book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch

    def text(value):
        if isinstance(value, date | time):
            return value.isoformat().removesuffix("T00:00:00")
        return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

    path = save_workbook(tmp_path, {"A": [["a"] * 6, *rows]}, edit)
    theirs = CalamineWorkbook.from_path(str(path)).get_sheet_by_index(0).to_python()
    with path.open("rb") as file:
        ours = list(next(workbook.open_sheets(file, "data", None)).rows())
    shown = [(number, list(map(text, row))) for number, row in enumerate(theirs, 1)]
    assert ours == [(number, cells) for number, cells in shown if any(cells)]


def test_a_workbook_as_excel_writes_it(tmp_path):
    """With a prefix, no references, runs of text, and how one is pronounced."""
    sheet = (
        b'<x:worksheet xmlns:x="u"><x:sheetData><x:row><x:c t="inlineStr"><x:is><x:t>time</x:t>'
        b'</x:is></x:c><x:c t="inlineStr"><x:is><x:r><x:t>d</x:t></x:r><x:r><x:t>p_x000D_</x:t></x:r>'
        b"<x:rPh><x:t>DEE</x:t></x:rPh></x:is></x:c></x:row>"
        b"<x:row><x:c><x:v>0</x:v></x:c><x:c><x:f>1+1</x:f><x:v>2.0000000000000001</x:v></x:c></x:row>"
        b"</x:sheetData></x:worksheet>"
    )
    assert read(with_sheet(tmp_path, lambda _: [sheet]), ["dp"])[0] == [(0, [2])]


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_WORKBOOK", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(save_workbook(tmp_path, {"A": TYPED}))


def test_half_a_workbook_is_refused(tmp_path):
    whole = save_workbook(tmp_path, {"A": TYPED}).read_bytes()
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(save(tmp_path, whole[: len(whole) // 2]))
