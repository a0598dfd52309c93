import pytest

from edge_mlu.errors import InputError
from edge_mlu.tables import limits
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import read_table
from tests.support.recordings import save, save_workbook

HEADER = "stream,from,to,flow,uncertainty\n"
BODY = "Süd,,pipe,1100.5,1.5 %\ninlet,pipe,plant,,\nsales,plant,,130,1.3\n"
CLEAN = [
    ("Süd", "", "pipe", 1100.5, (1.5, True)),
    ("inlet", "pipe", "plant", None, (None, False)),
    ("sales", "plant", "", 130, (1.3, False)),
]


def load(path, **options):
    return read_table(
        path,
        texts=["stream", "from", "to"],
        numbers=["flow", "uncertainty", "sigma"],
        required=["stream", "from", "to"],
        options=TableOptions(**options),
    )


def streams(path, **options):
    return [
        (
            *map(row.text, ["stream", "from", "to"]),
            row.number("flow"),
            row.number_or_percent("uncertainty"),
        )
        for row in load(path, **options).rows
    ]


FORMS = {
    "clean": HEADER + BODY,
    "utf-16 tabs": (HEADER + BODY).replace(",", "\t").encode("utf-16"),
    "code page": (HEADER + BODY).encode("cp1252"),
    "decomposed accents": HEADER + BODY.replace("ü", "u\u0308"),
    "decimal commas": (HEADER + BODY).replace(",", ";").replace(".", ","),
    "both marks": (HEADER + BODY).replace(",", ";").replace("1100.5", "1.100,5"),
    "title, case and padding": "Balance, March\n\n" + (HEADER.upper() + BODY).replace(",", " , "),
    "units row": HEADER + ",,,t/h,\n" + BODY,
    "row of dashes": HEADER + "-,-,-,-,-\n" + BODY,
    "not measured": HEADER + BODY.replace("plant,,\n", "plant,n/a,-\n"),
    "short row": HEADER + BODY.replace("plant,,\n", "plant\n"),
    "total and remark": HEADER + BODY + "Total,,,1230.5,\n# checked\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    assert streams(save(tmp_path, FORMS[form])) == CLEAN


@pytest.mark.parametrize("number_format", ["0%", "0.00%", "0.0 %"])
@pytest.mark.parametrize("margin", [0, 2])
def test_a_cell_formatted_as_a_percentage_is_one(tmp_path, number_format, margin):
    rows = [
        HEADER.strip().split(","),
        ["Süd", None, "pipe", 1100.5, 0.015],
        ["inlet", "pipe", "plant"],
        ["sales", "plant", None, 130, 1.3],
    ]

    def edit(book):
        book["A"].cell(2 + margin, 5 + margin).number_format = number_format

    rows = [[]] * margin + [[None] * margin + row for row in rows]
    assert streams(save_workbook(tmp_path, {"A": rows}, edit)) == CLEAN


def test_columns_units_and_row_numbers(tmp_path):
    content = "Title\nstream,from,to,flow [t/h],uncertainty,owner\n,,,,%\n\nA,,B,1,2,x\n"
    table = load(save(tmp_path, content))
    assert table.units == {"stream": "", "from": "", "to": "", "flow": "t/h", "uncertainty": "%"}
    assert table.other_columns == ["owner"]
    assert table.rows[0].place("flow").endswith('row 5, column "flow"')
    assert table.rows[0].number("sigma") is None


def test_a_guessed_code_page_is_said_and_can_be_overruled(tmp_path):
    path = save(tmp_path, (HEADER + "Юг,,A,1,1\n").encode("cp1251"))
    assert "--encoding" in load(path).notes[0]
    table = load(path, encoding="cp1251")
    assert (table.rows[0].text("stream"), table.notes) == ("Юг", [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER.replace("from", "form") + BODY, 'no column "from". Did you mean "form"'),
        (HEADER + "A,,B,11O,\n" + BODY, 'row 2, column "flow": "11O" is not a number'),
        (HEADER + "A,,B,11 %,\n", "is a percentage"),
        (HEADER + BODY + 'A,,B,1.234,"1,5"\n', "both decimal marks"),
        (HEADER, "No rows"),
        (HEADER + "A,,B,1,1\n" * (limits.MOST_TABLE_ROWS + 1), "over 100,000 rows"),
        (HEADER + BODY + "\n" * limits.LARGEST_TABLE, "over 16 MB"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        streams(save(tmp_path, content))
