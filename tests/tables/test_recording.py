"""However a recording is saved, it reads as the clean file does, or is refused with the mend."""

import codecs
import os

import pytest

from edge_mlu.errors import InputError
from edge_mlu.tables import limits
from tests.support.recordings import CLEAN, COLUMNS, TIMES, VALUES, read, save, table, text


def with_comma(number):
    return str(number).replace(".", ",")


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


HEADER, *ROWS = table()
PLAIN = text(table())
FORMS = {
    "utf-8": PLAIN,
    "utf-8 with a mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with a mark": text(table(), "\t", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "utf-16 with no mark": PLAIN.encode("utf-16-le"),
    "utf-32": PLAIN.encode("utf-32"),
    "code page": f"Süd, 20 °C\n{PLAIN}".encode("cp1252"),
    "windows line ends": text(table(), end="\r\n"),
    "old mac line ends": text(table(), end="\r"),
    "doubled carriage returns": text(table(), end="\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "nuls after a power cut": PLAIN + "\n" * 600 + "\0" * 100,
    "tabs": text(table(), "\t"),
    "pipes": text(table(), "|"),
    "semicolons": text(table(), ";"),
    "semicolons and decimal commas": text(table(number=with_comma), ";"),
    "tabs and decimal commas": text(table(number=with_comma), "\t"),
    "quoted decimal commas": text(table(number=lambda n: f'"{with_comma(n)}"')),
    "commas between thousands": text(table(number=lambda n: f'"{n:,}"')),
    "points between thousands": text(table(number=german), ";"),
    "spaces between thousands": text(table(number=lambda n: german(n).replace(".", "\u00a0")), ";"),
    "exponents": text(table(number=lambda n: f"{n:.8E}")),
    "typeset minus": text(table(number=lambda n: str(n).replace("-", "\u2212"))),
    "separator line": "sep=;\n" + text(table(), ";"),
    "title rows": f"Skid 1 export\nFrom:,2026-03-14,to,2026-03-15\n\n{PLAIN}",
    "title that lists the tags": f"Tags:,FT1.pressure,FT1.dp\n{PLAIN}",
    "header as a comment": f"# {PLAIN}",
    "units row": text([HEADER, ["", "Pa", "bara"], *ROWS]),
    "units in the headings": text([["time (UTC)", "FT1.dp [Pa]", "FT1.pressure (bara)"], *ROWS]),
    "empty rows": PLAIN.replace("\n", "\n\n , ,\n"),
    "case and padding": text([["TIME", "ft1.DP", "Ft1.Pressure"], *ROWS], " ,\t", "  \n"),
    "every cell quoted": text([[f'"{cell}"' for cell in row] for row in table()]),
    "delimiter at each line's end": text(table(), end=",\n"),
    "unnamed time column": PLAIN.removeprefix("time"),
    "columns in another order": text([row[::-1] for row in table()]),
    "other headings twice": text([[*HEADER, "name", "name"], *ROWS]),
    "row numbers first": text([[str(n or ""), *row] for n, row in enumerate(table())]),
    "a note over two lines": text([[*HEADER, "note"], [*ROWS[0], '"a,\nb"'], *ROWS[1:]]),
    "quality columns": text(
        [[*HEADER, "FT1.pressure Quality"]]
        + [[*row, "Good" if row[2] != "99" else "Bad"] for row in table(missing="99")[1:]]
    ),
    "another date beside epochs": text(
        [["calibrated", *HEADER]]
        + [["2025-01-01", *row] for row in table(lambda t: str(t.timestamp()))[1:]]
    ),
    "newest first": text([HEADER, *ROWS[::-1]]),
    "header repeated": text([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "footer": PLAIN + "Average,13118.7,10.6\nEnd of report\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    rows, recording = read(save(tmp_path, FORMS[form]))
    assert rows == CLEAN
    assert recording.usual_interval == 450


def test_a_clean_file_has_nothing_to_report(tmp_path):
    assert read(save(tmp_path, PLAIN))[1].notes() == []


@pytest.mark.parametrize(
    "word", ["Bad Input", "I/O Timeout", "#N/A", "NaN", "inf", "1.#QNAN", "-", "1_0", "12 Bad"]
)
@pytest.mark.parametrize("number", [str, with_comma])
def test_a_word_is_missing_and_reported(tmp_path, word, number):
    rows, recording = read(save(tmp_path, text(table(number=number, missing=word), ";")))
    assert rows == CLEAN
    assert f'("{word}") count as missing: 1, first in row 3' in recording.notes()[0]


@pytest.mark.parametrize("form", ["units row", "units in the headings"])
def test_units_are_kept(tmp_path, form):
    assert read(save(tmp_path, FORMS[form]))[1].units == {"FT1.dp": "Pa", "FT1.pressure": "bara"}


@pytest.mark.parametrize(
    ("name", "encoding"), [("Süd", "cp1252"), ("Перепад", "cp1251"), ("差圧", "cp932")]
)
def test_the_names_sought_settle_the_code_page(tmp_path, name, encoding):
    path = save(tmp_path, PLAIN.replace("FT1.dp", name).encode(encoding))
    assert read(path, [name, COLUMNS[1]])[0] == CLEAN


def test_a_rare_code_page_can_be_named(tmp_path):
    path = save(tmp_path, PLAIN.replace("FT1.dp", "Перепад").encode("koi8-r"))
    assert read(path, ["Перепад", COLUMNS[1]], encoding="koi8-r")[0] == CLEAN


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ("time;dp\n0;1.234\n", 1.234, 1234),
        ('time,dp\n0,"1,234"\n', 1234, 1.234),
        ("time;dp\n0;1,234\n1;987\n", 1234, 1.234),
    ],
)
def test_decimals_or_thousands_must_be_told(tmp_path, content, point, comma):
    path = save(tmp_path, content)
    with pytest.raises(InputError, match=r'row 2, column "dp".*--decimal point or --decimal comma'):
        read(path, ["dp"])
    assert read(path, ["dp"], decimal="point")[0][0] == (0, [point])
    assert read(path, ["dp"], decimal="comma")[0][0] == (0, [comma])


def test_the_customary_mark_is_assumed_aloud(tmp_path):
    rows, recording = read(save(tmp_path, "time;dp\n0;25,123\n"), ["dp"])
    assert rows == [(0, [25.123])]
    assert "--decimal" in recording.notes()[0]


def test_a_later_row_settles_the_mark_for_earlier_ones(tmp_path):
    assert read(save(tmp_path, "time;dp\n0;1.234\n1;12,5\n"), ["dp"])[0][0] == (0, [1234])


def test_repeated_and_backward_times_are_kept_unused_and_reported(tmp_path):
    rows, recording = read(save(tmp_path, "time,dp\n0,1\n1,2\n1,3\n2,4\n0,5\n1,6\n3,7\n"), ["dp"])
    assert rows == [(0, [1]), (1, [2]), (1, None), (2, [4]), (0, None), (1, None), (3, [7])]
    repeated, backward = recording.notes()
    assert "repeated time were not used (row 4)" in repeated
    assert "backward time were not used (2 rows, first row 6)" in backward


def test_hold_fills_empty_cells_for_a_while_but_never_bad_ones(tmp_path):
    path = save(tmp_path, "time,a,b\n0,1,5\n1,1,\n2,1,\n3,1,\n4,1,6\n5,1,Bad\n6,1,\n")
    assert [values[1] for _, values in read(path, "ab", hold=2)[0]] == [
        5,
        5,
        5,
        None,
        6,
        None,
        None,
    ]
    assert "--hold" in read(path, "ab")[1].notes()[-1]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("time,a,b,quality\n0,1,2,Bad\n", [None, None]),
        ("time,a,quality,b,quality\n0,1,Bad,2,Good\n", [None, 2]),
        ("time,a,a quality,b,b quality\n0,1,192,2,0\n", [1, None]),
        ("time,a,a quality,b,b quality\n0,1,Good,2,Lost\n", [1, None]),
        ("time,a,b [Pa],b.quality\n0,1,2,Bad\n", [1, None]),
    ],
)
def test_which_readings_a_quality_column_covers(tmp_path, content, values):
    assert read(save(tmp_path, content), "ab")[0] == [(0, values)]


def test_the_good_quality_holds_for_a_tag_that_never_had_it(tmp_path):
    path = save(tmp_path, "time,a,a quality,b,b quality\n0,1,0,2,2147483648\n")
    assert read(path, "ab", good_quality="0")[0] == [(0, [1, None])]


def test_switches_are_numbers(tmp_path):
    assert read(save(tmp_path, "time,a\n0,TRUE\n1,False\n"), "a")[0] == [(0, [1]), (1, [0])]


def long_rows(good="Good", bad="Bad"):
    return [
        [
            name,
            time.isoformat(),
            str(99 if value is None else value),
            bad if value is None else good,
        ]
        for time, values in zip(TIMES, VALUES, strict=True)
        for name, value in zip(COLUMNS, values, strict=True)
    ]


LONG_HEADER = ["Tag", "Timestamp", "Value", "Quality"]
LONG_FORMS = {
    "by time": long_rows(),
    "by tag": sorted(long_rows()),
    "newest first": long_rows()[::-1],
    "opc classic qualities": long_rows("192", "0"),
    "uncertain": long_rows("Good_LocalOverride", "Uncertain"),
    "rows left out": [row for row in long_rows() if row[3] == "Good"],
    "other tags": [["PT9", "whenever", "Running", "?"], *long_rows()],
    "case and padding": [[f" {row[0].lower()} ", *row[1:]] for row in long_rows()],
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_long_files_read_as_the_clean_file(tmp_path, form):
    assert read(save(tmp_path, text([LONG_HEADER, *LONG_FORMS[form]])))[0] == CLEAN


def test_a_quality_of_zero_alone_must_be_told(tmp_path):
    path = save(tmp_path, text([LONG_HEADER, *long_rows("0", "2147483648")]))
    with pytest.raises(InputError, match="--good-quality"):
        read(path)
    assert read(path, good_quality="0")[0] == CLEAN


def test_a_long_file_reports_a_tag_that_repeats_or_goes_back(tmp_path):
    rows, recording = read(save(tmp_path, "tag,time,value\na,0,1\na,2,3\na,2,9\na,1,2\n"), "a")
    assert rows == [(0, [1]), (1, [2]), (2, [3])]
    assert "backward (row 5)" in recording.notes()[0]
    assert "repeated time were not used (row 4)" in recording.notes()[1]


def test_tags_stamped_a_moment_apart_keep_their_own_interval(tmp_path):
    lines = [f"{tag},{60 * n + at / 100},1\n" for n in range(5) for at, tag in enumerate("abc")]
    rows, recording = read(save(tmp_path, "tag,time,value\n" + "".join(lines)), "abc", hold=90)
    assert recording.usual_interval == 60
    assert all(values == [1, 1, 1] for _, values in rows[2:])


REFUSED = {
    "empty": ("", "holds no table"),
    "header only": (text([HEADER]), "No rows follow the header"),
    "binary": (b"\x7fELF\0\0\1" + bytes(range(256)), "not a table"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(600), "old xls"),
    "misspelt column": (PLAIN.replace("FT1.dp", "FT1.dP1"), 'no column "FT1.dp". Did you mean "FT1.dP1"'),
    "misspelt tag": (text([LONG_HEADER, *long_rows()]).replace(".dp", ".dq"), 'Did you mean "FT1.dq"'),
    "unit changes": ("tag,time,value,unit\nFT1.dp,0,1,kPa\nFT1.dp,1,10,t/h\n", 'row 3.*"kPa" to "t/h"'),
    "column twice": (text([[*row, row[1]] for row in table()]), "Columns 2 and 4 are both"),
    "no times": (text([row[1:] for row in table()]), "--time-column"),
    "unquoted decimal commas": (text(table(number=with_comma)), "row 2: The row has 5 cells"),
    "two marks": (text(table(), ";").replace("987.0", "987,0"), 'row 4, column "FT1.dp".*decimal comma'),
    "stray quote": (PLAIN.replace("25123", '"25123'), "row 2: .*quotation mark"),
    "reading with no time": (PLAIN + ",1,2\n", "row 6.*not a date and time"),
    "too many columns": ("a," * (limits.MOST_COLUMNS + 1), "row 1: The row has over 20,000 cells"),
    "endless line": (PLAIN + "1," * limits.LONGEST_LINE, "row 6: The line is longer than"),
}  # fmt: skip


@pytest.mark.parametrize("form", REFUSED)
def test_refusals_name_the_place_and_the_cause(tmp_path, form):
    content, message = REFUSED[form]
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, content))


def test_what_is_not_a_saved_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, message in (
        (tmp_path / "pipe", "pipe"),
        (tmp_path, "folder"),
        (tmp_path / "x", "No such"),
    ):
        with pytest.raises(InputError, match=message):
            read(path)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna", "\0"])
def test_a_bad_encoding_is_refused(tmp_path, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read(save(tmp_path, PLAIN), encoding=encoding)
