"""Any bytes give a result or a GensymError. `fuzz.py` runs the same properties for longer."""

import io
import json
import tempfile
import warnings
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import gensym
from gensym.io.columns import points, samples
from gensym.io.table import read_table

MODELS = sorted((Path(__file__).parent / "fixtures").rglob("*.gensym"))
TABLES = [
    b'"x","y","z"\n1.5,2,3\n4,5e3,MISS\n7,8,9\n',
    b"Title\nx;y;z\n1,5;2;3\n4;5.000,5;6\n",
    b"Title\n3\nx\ny\nz\n1 2 3\n4 5 6\n",
    "# x y z\n1\t2\t3\n4\t5\t6\n".encode("utf-16"),
    np.lib.format.magic(1, 0)
    + b"\x36\0{'descr':'<f8','fortran_order':False,'shape':(2,3),} \n"
    + np.arange(6.0).tobytes(),
]
TOKENS = [*'019.,;|\t \n\r"#%-+eDx(\0\x0c\x85−٣', "\n", "\n", "1", "NA", "234", "1e999", "y", "id"]
ODD_VALUES = [None, True, 0, -1, 1, 7, 2**70, -2.5, 1e300, "", "auto", [], [[1]], {}]
ODD_VALUES += [{"array": 0}, {"array": 2}, {"float": "nan"}, {"float": "inf"}, {"dict": {}}]
ODD_VALUES += [1e-300, 0.5, 1999]
ODD_ARRAYS = [
    *(lambda a, kind=kind: a.astype(kind) for kind in ["f2", "f4", "f8", "i8", "u1", "?", "c16"]),
    *(lambda a, shift=shift: a + np.array(shift) for shift in [1, -1, 10**9, np.nan, 1e308]),
    lambda a: a[:-1],
    lambda a: a[:0],
    lambda a: a[..., :-1],
    lambda a: a[::-1],
    lambda a: a[None],
    lambda a: a * 0,
    lambda a: a * 1e-300,
    lambda a: a * 1e300,
    lambda a: np.concatenate([a, a]),
    np.asfortranarray,
    np.ravel,
]


@contextmanager
def file_of(content):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "input").write_bytes(content)
        yield path


@st.composite
def spliced(draw, originals):
    content = draw(st.sampled_from(originals))
    patches = st.binary(max_size=4) | st.sampled_from(TOKENS).map(str.encode)
    for patch in draw(st.lists(patches, min_size=1, max_size=4)):
        place = draw(st.integers(0, len(content)))
        end = place + draw(st.sampled_from([len(patch), len(patch), 0, 9]))
        content = content[:place] + patch + content[end:]
    return content


@given(spliced(TABLES) | st.lists(st.sampled_from(TOKENS)).map("".join).map(str.encode))
def test_any_table(content):
    with file_of(content) as path, suppress(gensym.GensymError):
        table = read_table(path)
        with suppress(gensym.GensymError):
            assert points(table, ["x", "y"])[0].shape == (len(table.lines), 2)
        found = samples(table)
        assert len(found.sites) == len(found.values) > 0
        assert np.isfinite(found.sites).all() and np.isfinite(found.values).all()


@given(
    st.lists(st.tuples(*[st.floats(-1e19, 1e19)] * 3), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], [["x", "y", "z"]], [["Rain"], ["x", "y", "z"]]]),
)
def test_written_numbers_are_read_back(rows, marks, encoding, newline, header):
    delimiter, point = marks
    cells = [[repr(number).replace(".", point) for number in row] for row in rows]
    text = newline.join(map(delimiter.join, header + cells))
    with file_of(text.encode(encoding)) as path:
        found = samples(read_table(path, decimal=point))
    assert np.hstack([found.sites, found.values]).tolist() == [list(row) for row in rows]


def places(node):
    """Every (container, key) in a JSON document."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


@st.composite
def tampered(draw):
    """A sound archive with one value or array changed, so that no checksum gives it away."""
    with zipfile.ZipFile(draw(st.sampled_from(MODELS))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if draw(st.booleans()):
        document = json.loads(members["model.json"])
        node, key = draw(st.sampled_from(list(places(document))))
        if draw(st.integers(0, 5)):
            node[key] = draw(st.sampled_from(ODD_VALUES))
        else:
            del node[key]
        members["model.json"] = json.dumps(document)
    else:
        name, change = draw(st.sampled_from(list(members)[1:])), draw(st.sampled_from(ODD_ARRAYS))
        array, stream = np.load(io.BytesIO(members[name])), io.BytesIO()
        with np.errstate(all="ignore"):
            np.save(stream, change(np.atleast_1d(array)))
        members[name] = stream.getvalue()
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@given(tampered() | st.deferred(lambda: spliced([path.read_bytes() for path in MODELS])))
def test_any_model(content):
    with file_of(content) as path, suppress(gensym.GensymError):
        model = gensym.load(path)
        targets = np.linspace(0, 1, 3 * model.n_features_in_).reshape(3, -1)
        assert len(model.predict(targets)) == len(model.gradient(targets)) == 3
