import pytest

from edge_mlu.errors import InputError
from edge_mlu.tables import workbook
from tests.support.recordings import CLEAN, read, save, save_workbook, table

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


def test_a_stray_cell_far_away_is_refused_before_it_fills_memory(tmp_path):
    path = save_workbook(tmp_path, {"A": TYPED}, lambda book: book["A"].cell(2**20, 2**14, 1))
    with pytest.raises(InputError, match="spans over 25,000,000 cells"):
        read(path)


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_WORKBOOK", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(save_workbook(tmp_path, {"A": TYPED}))


def test_half_a_workbook_is_refused(tmp_path):
    whole = save_workbook(tmp_path, {"A": TYPED}).read_bytes()
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(save(tmp_path, whole[: len(whole) // 2]))
