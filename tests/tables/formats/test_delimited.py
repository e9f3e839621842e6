"""A CSV file as its owner saved it gives the clean file's result, or says what is wrong with it."""

import pytest
from table_files import CELLS, CLEAN, EXPECTED, FRAME, P, Q, assert_clean_result, table

from betcast.tables.formats import rows

LINES = CLEAN.splitlines(keepends=True)
SAME = {
    "clean": (CLEAN, ""),
    **{
        name: (table(ü=["é"] * 6).encode(name), "")
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "a name in a code page": (
        CLEAN.replace("q", "Prévision €").encode("cp1252"),
        "--challenger 'prévision €'",
    ),
    "another code page": (
        CLEAN.replace("q", "Прогноз").encode("cp1251"),
        "--challenger Прогноз --encoding cp1251",
    ),
    "tabs": (table("\t"), ""),
    "semicolons and decimal commas": (
        "sep=;\r\n" + table(";").replace(".", ",").replace("\n", "\r\n"),
        "",
    ),
    "quoted decimal commas": (table(p=[f'"{p}"'.replace(".", ",") for p in P]), ""),
    "old line ends": (CLEAN.replace("\n", "\r"), ""),
    "a title": ('Forecasts of y, 2024\n\n5" of rain; or more\n' + CLEAN, ""),
    "empty rows and columns": (CLEAN.replace("\n", ",,\n,,,,,\n\n").replace(",", ",,"), ""),
    "spaces and case": (" T , Y ,\xa0P,Q \n" + "".join(LINES[1:]).replace(",", " , "), ""),
    "names that differ by case": (table(P=Q), ""),
    "a note over two lines": (table(note=['"a,\nb"'] * 6), ""),
    "newest first": ("".join(LINES[:1] + LINES[:0:-1]), ""),
    "short rows": (CLEAN.replace("q\n", "q,note\n"), "--short-rows"),
    "spaces": ("Forecasts of y\n" + FRAME.to_string(index=False), ""),
    "R's row names": (
        '"t" "y" "p" "q"\n' + "".join(f'"{n}" {" ".join(x)}\n' for n, x in enumerate(CELLS[1:], 1)),
        "",
    ),
    "quotes": ("".join(",".join(f'"{x}"' for x in row) + "\r\n" for row in CELLS), ""),
    "a footnote": (CLEAN + "\nSource: the weather service, 2024\n* provisional\n", ""),
    "a padded footnote": (CLEAN + "All times are local,,,\n", ""),
}


@pytest.mark.parametrize(("content", "options"), SAME.values(), ids=SAME)
def test_the_clean_files_result(content, options, command):
    assert_clean_result(command(content, f"--time t --lag 2 {options}"))


REFUSED = {
    "empty": ("", "", "the file is empty"),
    "an unknown column": (
        CLEAN.replace("q", "qbelo_prob"),
        "--challenger qbelo_prb",
        "nearest are 'qbelo_prob'",
    ),
    "no header": ("".join(LINES[1:]), "", "seems to have no header.* pass --no-header"),
    "a wrong code page": (
        CLEAN.replace("q", "Прогноз").encode("cp1251"),
        "--challenger Прогноз",
        "--encoding",
    ),
    "a column twice": (table(z=Q).replace("z", "q"), "", "columns 4 and 5 are both called 'q'"),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "", "row 2 has 6 fields"),
    "a cut-off row": (CLEAN + "2024-03-20,1,0.", "", "row 8 has 3 .* --short-rows"),
    "an open quote": (CLEAN.replace(",0.35", ',"0.35'), "", "row 5 cannot be read"),
    "a tie below a long note": (
        table(y=[1, 0.5, 1, 1, 0, 1], z=['"a\nb"'] * 6),
        "",
        "row 4, column 'y'",
    ),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "", "not CSV"),
    "one endless line": ("y," * 600_000, "", "a line of over"),
    "words among the rows": (
        CLEAN.replace("2024-03-06", "see the note\n2024-03-06"),
        "",
        "row 5 has 1",
    ),
}


@pytest.mark.parametrize(("content", "options", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_cause(content, options, message, command):
    with pytest.raises(SystemExit, match=message):
        command(content, f"--time t {options}")


def test_a_nameless_first_column(command):
    for content in (CLEAN[1:], FRAME.set_index("t").rename_axis(None).to_parquet()):
        assert command(content, "--time '' --lag 2")["e_value"] == pytest.approx(EXPECTED)


def test_the_size_of_a_chunk_changes_nothing(command, monkeypatch):
    monkeypatch.setattr(rows, "_CHUNK", 4)
    assert command(CLEAN, "--time t --lag 2")["e_value"] == pytest.approx(EXPECTED)
    with pytest.raises(SystemExit, match="row 7, column 'q'"):
        command(CLEAN.replace("0.9", "x"))


def test_one_stray_byte_does_not_garble_the_rest_of_a_file(command):
    content = table(place=["Zürich"] * 6).encode().replace(b"q", "é".encode()) + b"# caf\xe9\n"
    document = command(content, "--time t --lag 2 --challenger é")
    assert_clean_result(document)
    assert "encodings-mixed" in [x["code"] for x in document["diagnostics"]]


def test_a_markdown_fence_is_no_row(command):
    assert_clean_result(command(f"```csv\n{CLEAN}```\n", "--time t --lag 2"))
