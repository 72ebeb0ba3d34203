"""Tables as people save them give the same numbers, or a message that names the cause."""

import io

import numpy as np
import pandas as pd
import pytest

from gensym import GensymWarning, InputError
from gensym.io.columns import samples
from gensym.io.table import read_table

PLAIN = "x,y,rain\n1.5,-20,300.25\n4,5000.5,6\n7,8,0.009\n"
NUMBERS = [[1.5, -20, 300.25], [4, 5000.5, 6], [7, 8, 0.009]]
BODY = PLAIN.partition("\n")[2]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SPACED = BODY.replace(",", " ")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        found = samples(read_table(path, **options))
        return np.hstack([found.sites, found.values]).tolist(), found.value_names[0]

    return read


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


NAMED = {
    "plain": PLAIN,
    **{code: PLAIN.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "DOS": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old Mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned tabs": "x\ty\train\n1.5\t\t-20\t300.25\n4\t5000.5\t6\n7\t\t8\t\t0.009\n",
    "bars": PLAIN.replace(",", " | "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", "  "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": GERMAN.replace("5000", "5.000"),
    "thousands with spaces": GERMAN.replace("5000", "5 000").replace(";", "\t"),
    "thousands with commas": PLAIN.replace("5000.5", '"5,000.5"'),
    "Fortran and Unicode": PLAIN.replace("0.009", "9.0D-03").replace("-20", "−20"),
    "Excel's hint": "sep=;\n" + GERMAN,
    "titles": "Survey 12, spring\nYear,2020,\n,,\n" + PLAIN,
    "units": "x,y,rain\nm,m,mm\n" + BODY,
    "comments": "# made in 2020, 3, 4\n" + PLAIN.replace("6\n", "6 # wet\n\n% 1,2,3\n,,\n"),
    "long preamble": "# remark\n" * 3000 + PLAIN,
    "types": "x,y,rain\nfloat,float,float\n" + BODY,
    "header with its own delimiter": "x,y,rain\n" + SPACED,
    "dates": "x,y,rain,on\n" + BODY.replace("\n", ",31.12.2020\n"),
    "savetxt": "# x y rain\n" + SPACED,
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "trailing delimiters below": "x,y,rain\n" + BODY.replace("\n", ",\n"),
    "joined files": PLAIN.replace("6\n", "6\n\ufeffx,y,rain\n"),
    "R": '"x" "y" "rain"\n"1" 1.5 -20 300.25\n"2" 4 5000.5 6\n"3" 7 8 0.009\n',
    "pandas": pd.DataFrame(NUMBERS, columns=["x", "y", "rain"]).to_csv(),
    "names with units": "x (m) y (m) rain\n" + SPACED,
    "text": 'at,x,y,rain\nWell 1,1.5,-20,300.25\n"a,\nb",4,5000.5,6\nWell #3,7,8,0.009\n',
    "text and tabs": "at\tx\ty\train\nW 1\t1.5\t-20\t300.25\nW 2\t4\t5000.5\t6\nW 3\t7\t8\t.009",
    "GSLIB": "Survey\n3\nx\tmetres\ny\nrain\n" + SPACED,
    "GSLIB with a grid and no title": "\n3 10 10 1\nx\ny\nrain\n" + BODY,
    "record array": npy(np.rec.fromrecords(NUMBERS, names="x,y,rain")),
}
UNNAMED = {
    "plain": BODY,
    "spaces": SPACED,
    "title": "Rainfall\n" + BODY,
    "count": "3\n" + SPACED,
    "npy": npy(np.array(NUMBERS)),
    "big-endian Fortran npy": npy(np.array(NUMBERS, ">f8", order="F")),
}


@pytest.mark.parametrize("form", NAMED)
def test_forms_with_a_header(read, form):
    assert read(NAMED[form]) == (NUMBERS, "rain")


@pytest.mark.parametrize("form", UNNAMED)
def test_forms_without_one(read, form):
    assert read(UNNAMED[form]) == (NUMBERS, "")


@pytest.mark.parametrize("index", [True, False])
def test_the_numbered_header_of_pandas_is_not_a_site(read, index):
    assert read(pd.DataFrame(NUMBERS).to_csv(index=index))[0] == NUMBERS


def test_a_first_row_that_counts_is_a_site(read):
    assert read("0,1,2\n3,4,5\n")[0] == [[0, 1, 2], [3, 4, 5]]


def test_legacy_code_page(read):
    with pytest.warns(GensymWarning, match="Windows-1252"):
        assert read(GERMAN.replace("rain", "Höhe").encode("cp1252")) == (NUMBERS, "Höhe")


@pytest.mark.parametrize("word", ["MISS", "NA", "", "nan", "#N/A", "#DIV/0!", "-", "Null"])
@pytest.mark.parametrize("row", ["{},2,3\n", "1,2,{}\n", "NA,{},NA\n"])
def test_missing_values_are_counted(read, word, row):
    with pytest.warns(GensymWarning, match=r"left out 2 rows .*lines 2, 6"):
        assert read("x,y,rain\n" + row.format(word) + BODY + row.format(word))[0] == NUMBERS


def test_an_unmeasured_first_site_is_not_the_header(read):
    with pytest.warns(GensymWarning, match="line 2"):
        assert read("at,y,x,rain\nA,,,\nB,2,1,3\n") == ([[1, 2, 3]], "rain")


def test_a_code_for_no_data(read):
    with pytest.warns(GensymWarning, match="--missing=-9999"):
        assert len(read(PLAIN + "1,2,-9999.00\n")[0]) == 4
    with pytest.warns(GensymWarning, match="left out 2 rows"):
        assert read(PLAIN + "1,2,-9999.00\n1,2,dry\n", missing=["-9999", "dry"])[0] == NUMBERS


def test_a_total_is_not_a_site(read):
    with pytest.warns(GensymWarning, match="skipped line 3"):
        assert read("at,x,y,z\nA,1,2,3\nTotal,1,2,3\n")[0] == [[1, 2, 3]]


def test_a_footer_is_reported(read):
    with pytest.warns(GensymWarning, match="text without numbers on line 5"):
        assert read(PLAIN + "Source: the survey\n")[0] == NUMBERS


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_decimals_or_thousands(read, cell, point, comma):
    text = f"x;y;z\n1;2;{cell}\n3;4;5\n"
    with pytest.raises(InputError, match=r"line 2, z.*--decimal"):
        read(text)
    assert read(text, decimal=".")[0][0][2] == point
    assert read(text, decimal=",")[0][0][2] == comma


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        ("x,y,z\n", "no rows"),
        (PLAIN + "1,2,<0.5\n", r"'<0.5' \(line 5, rain\)"),
        (PLAIN + "1,2,1e999\n", "line 5"),
        (PLAIN + "1,2,1_0\n", "line 5"),
        ("x,y,z\n1,dry,dry\n" + BODY, "line 2"),
        ("1,<2,<3\n" + BODY, "line 1"),
        ("1,2,3O\n" + BODY, "line 1"),
        ("x,y,h,rain\n1,2,3,4 mm\n5,6,7,8 mm\n", "'4 mm'"),
        (PLAIN + "1,2,3,5\n", "line 5 has 4 cells"),
        (SPACED + "1 2\n", "line 4 has 2 cells"),
        (GERMAN + "1;2;3.5\n", "decimal point, but .* decimal comma"),
        ("x,y,z\n1,5,2,5,3,5\n4,5,5,5,6,5\n", "names 3 columns.* 6 cells"),
        ('x,y,z,note\n1,2,3,a\n4,5,6,"\n7,8,9,"\n1,1,1,b\n', "quote opened on line 3"),
        ("x,y,z\n1,2,\n3,4,\n", "every row"),
        ("x,y,z\n1,2,NA\n3,4,NA\n", "every row"),
        (b"PK\x03\x04...", "export it as CSV"),
        (bytes(range(256)), "binary"),
        (npy(np.array([[{}]])), "objects"),
        (npy(np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.ones((9, 3)))[:-8], "damaged"),
    ],
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_what_lies_far_below_the_opening_lines(read):
    rows = "".join(f"{i};{i % 7};1\n" for i in range(30_000))
    assert read("x;y;z\n" + rows + "1;2;3,5\n")[0][-1] == [1, 2, 3.5]
    with pytest.raises(InputError, match="line 30002"):
        read("x;y;z\n" + rows + "1;2;wet\n")
