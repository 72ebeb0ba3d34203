"""A small model file cannot take much memory or time, nor drive a terminal."""

import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gensym
from gensym import InputError
from gensym.support import limits

FIXTURES = Path(__file__).parent / "fixtures"
ESCAPE = "\x1b]0;title\x07\x1b[2J\x9b31m\r"
versions = pytest.mark.parametrize("version", [1, 2])


def members_of(version, name="rbf"):
    with zipfile.ZipFile(FIXTURES / f"v{version}_{name}.gensym") as source:
        return {member: source.read(member) for member in source.namelist()}


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as target:
        for name, content in members.items():
            target.writestr(name, content)
    return path


def edited(path, version, edit, name="rbf"):
    members = members_of(version, name)
    edit(document := json.loads(members["model.json"]))
    return zipped(path, members | {"model.json": json.dumps(document)})


def with_directory(path, name, **claims):
    with zipfile.ZipFile(path, "a") as target:
        for key, value in claims.items():
            setattr(target.getinfo(name), key, value)
        target.comment = b"makes zipfile write the directory again"
    return path


def bomb(path, name, method, **claims):
    """A sound member and 128 MiB more, of which the directory admits only the sound part."""
    members = members_of(2)
    sound = members.pop(name)
    zipped(path, members)
    with zipfile.ZipFile(path, "a", method) as target, target.open(name, "w") as member:
        member.write(sound)
        for _ in range(128):
            member.write(bytes(2**20))
    return with_directory(
        path, name, **{"file_size": len(sound), "CRC": zlib.crc32(sound)} | claims
    )


def test_bombs_are_refused_in_little_memory(tmp_path):
    bombs = [
        bomb(tmp_path / "0", "model.json", zipfile.ZIP_BZIP2, file_size=0),
        bomb(tmp_path / "1", "0.npy", zipfile.ZIP_BZIP2, file_size=0),
        bomb(tmp_path / "2", "model.json", zipfile.ZIP_DEFLATED),
        bomb(tmp_path / "3", "model.json", zipfile.ZIP_DEFLATED, file_size=0),
        bomb(tmp_path / "4", "0.npy", zipfile.ZIP_DEFLATED),
        zipped(tmp_path / "5", {"model.json": "[" + "{}," * 5_000_000 + "0]"}),
        zipped(tmp_path / "6", {"model.json": "[" * 900_000}),
    ]
    header = np.lib.format.magic(2, 0) + struct.pack("<I", 2**32 - 1)
    bombs.append(zipped(tmp_path / "7", members_of(2) | {"0.npy": header}))
    code = """import sys, tracemalloc, gensym
load = gensym.load
tracemalloc.start()
sys.setrecursionlimit(10**7)
for path in sys.argv[1:]:
    try:
        print(path, "gave", load(path))
    except gensym.InputError:
        assert tracemalloc.get_traced_memory()[1] < 2**27, path"""
    done = subprocess.run([sys.executable, "-c", code, *bombs], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.parametrize("name", ["model.json", "1.npy"])
@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_one_byte_beyond_the_declared_size_is_refused(tmp_path, name, method):
    members = members_of(2)
    sound = members[name]
    for checked in sound, sound + b" ":
        path = zipped(tmp_path / "model", members | {name: sound + b" "}, method)
        with pytest.raises(InputError, match="damaged"):
            gensym.load(with_directory(path, name, file_size=len(sound), CRC=zlib.crc32(checked)))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_methods_of_compression_are_refused(tmp_path, method):
    with pytest.raises(InputError, match="neither stored nor deflated"):
        gensym.load(zipped(tmp_path / "model", members_of(2), method))


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"flag_bits": 1}, "encrypted"),
        ({"header_offset": 0}, "does not match its content"),
        ({"compress_size": 500}, "does not match its content"),
        ({"filename": "1.npy"}, "repeated"),
        ({"filename": "../0.npy"}, "does not belong"),
    ],
)
def test_a_false_directory_is_refused(tmp_path, claims, cause):
    with pytest.raises(InputError, match=cause):
        gensym.load(with_directory(zipped(tmp_path / "model", members_of(2)), "0.npy", **claims))


@versions
def test_stray_content_is_refused(tmp_path, version):
    members = members_of(version)
    text, long_header = members["model.json"], b"\x93NUMPY\1\0\xff\xff" + b"(" * 0xFFFF
    for change, cause in [
        ({f"{len(members) - 1}.npy": members["0.npy"]}, "nothing refers"),
        ({"0.npy": long_header}, "damaged"),
        ({"model.json": b'{"solver": "MLS", ' + text[1:]}, "repeats a key"),
        ({"model.json": text.replace(b'"tol": null', b'"tol": NaN')}, "not JSON"),
    ]:
        with pytest.raises(InputError, match=cause):
            gensym.load(zipped(tmp_path / "model", members | change))


def test_brackets_in_text_are_not_nesting(tmp_path):
    names = ["\\", '\\"' + "[{" * 1000]
    sites = pd.DataFrame([[0, 0], [1, 0], [0, 1]], columns=names)
    gensym.RBF("linear").fit(sites, [1, 2, 3]).save(tmp_path / "model")
    assert gensym.load(tmp_path / "model").feature_names_in_.tolist() == names


def test_arrays_of_the_other_byte_order_are_read(tmp_path):
    members = members_of(2, "partition")
    for name in members.keys() - {"model.json"}:
        array = np.load(io.BytesIO(members[name]))
        np.save(stream := io.BytesIO(), array.astype(array.dtype.newbyteorder()))
        members[name] = stream.getvalue()
    expected = gensym.load(FIXTURES / "v2_partition.gensym").predict([[0.3, 0.4]])
    assert gensym.load(zipped(tmp_path / "model", members)).predict([[0.3, 0.4]]) == expected


@versions
def test_nothing_may_be_referred_to_very_often(tmp_path, version):
    def many_arrays(document):
        document["arguments"]["anisotropy"] = [{"array": 0}] * 10_000

    def many_models(document):
        document["learned"]["models_" if version == 1 else "models"] *= 1000

    with pytest.raises(InputError, match="references to one array"):
        gensym.load(edited(tmp_path / "model", version, many_arrays))
    with pytest.raises(InputError, match="do not agree"):
        gensym.load(edited(tmp_path / "model", version, many_models, "automatic"))


@pytest.mark.parametrize(
    ("name", "attribute", "value"),
    [
        ("iamls", "_steps_", 10**15),
        ("mls", "degree_", 10**9),
        ("amls", "_stretch_", {"array": 2}),
        ("multilevel", "_columns_", 10**12),
    ],
)
def test_numbers_of_version_1_cannot_ask_for_endless_work(tmp_path, name, attribute, value):
    path = edited(tmp_path / "model", 1, lambda d: d["learned"].update({attribute: value}), name)
    with pytest.raises(InputError, match="do not agree"):
        gensym.load(path)


@versions
def test_loading_derives_nothing_and_reads_no_formula_text(tmp_path, version):
    recipes = [
        {"name": "exp(-r^1.5)/(1+r^3)", "dim": 2, "order": 40},
        {"name": "exp(-r^2)", "dim": 2, "order": None},
        {"name": "matern72", "dim": 97, "order": 100},
        {"name": "generalized_imq", "dim": 2, "order": 100},
        {"name": "gaussian", "dim": "n", "order": 2},
    ]
    members, paths = members_of(version), []
    sound = b'{"name": "thin_plate", "dim": 2, "order": null}'
    for number, recipe in enumerate(recipes):
        text = members["model.json"].replace(sound, json.dumps(recipe).encode())
        paths.append(zipped(tmp_path / str(number), members | {"model.json": text}))
    formula = {"kernel": "((1+r)^1000+1)^1000"}
    paths.append(edited(tmp_path / "text", version, lambda d: d["arguments"].update(formula)))
    paths += [path for path in FIXTURES.glob(f"v{version}_*.gensym") if "own" not in path.name]
    code = """import sys, gensym
for path in sys.argv[1:]:
    try:
        repr(gensym.load(path))
    except gensym.InputError as error:
        print("not a kernel of the catalogue" in str(error))
assert "sympy" not in sys.modules"""
    done = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["True"] * len(recipes)), done.stderr


def many_kernels(count):
    """An edit that adds different kernels, each of which is quickly read."""

    def kernel(number):
        terms = [["exp", ["Mul", f"-{number + 1:x}/{n:x}", "r"]] for n in range(1, 30)]
        piece = ["oo", ["Add", *terms]]
        tree = {"version": 1, "pieces": [piece], "dim": "2", "exact": True, "fitted": False}
        return {"kernel": {"radial": tree}}

    return lambda document: document["arguments"].update(kernel=[*map(kernel, range(count))])


@versions
def test_one_time_limit_covers_all_the_kernels(tmp_path, version, monkeypatch):
    assert len(gensym.load(edited(tmp_path / "few", version, many_kernels(2))).kernel) == 2
    monkeypatch.setattr(limits, "LOADING_SECONDS", 0.5)
    with pytest.raises(InputError, match=r"limit of 0\.5 seconds"):
        gensym.load(edited(tmp_path / "many", version, many_kernels(2000)))


@pytest.mark.slow
def test_the_stated_time_limit_stops_a_load(tmp_path):
    def slow_kernels(document):
        many_kernels(1)(document)
        (kernel,) = document["arguments"]["kernel"]
        # SymPy sorts the arguments of a sum, and builds it anew at each of these levels.
        kernels = []
        for number in range(1, 400):
            node = ["Add", *(["sin", ["Mul", f"{number:x}/{n:x}", "r"]] for n in range(1, 200))]
            for level in range(1, 90):
                node = ["Add", ["Pow", "r", f"1/{level:x}"], node]
            tree = kernel["kernel"]["radial"] | {"pieces": [["oo", node]]}
            kernels.append({"kernel": {"radial": tree}})
        document["arguments"]["kernel"] = kernels

    with pytest.raises(InputError, match="limit of 30 seconds"):
        gensym.load(edited(tmp_path / "model", 2, slow_kernels))


def test_reading_the_arrays_takes_none_of_the_time(monkeypatch):
    monkeypatch.setattr(limits, "LOADING_SECONDS", 0)
    assert gensym.load(FIXTURES / "v2_automatic.gensym").n_terms_ == 30
    with pytest.raises(InputError, match="limit of 0 seconds"):
        gensym.load(FIXTURES / "v2_rbf_own_kernel.gensym")


def texts_replaced(node):
    """Copies of a document, each with escape codes in one key, or in place of one value."""
    yield ESCAPE
    if isinstance(node, list):
        yield [ESCAPE, ESCAPE]
        for place, child in enumerate(node[:2]):
            yield from ([*node[:place], new, *node[place + 1 :]] for new in texts_replaced(child))
    elif isinstance(node, dict):
        yield node | {ESCAPE: 1}
        for key, child in node.items():
            yield from (node | {key: new} for new in texts_replaced(child))


@versions
@pytest.mark.parametrize("name", ["automatic", "rbf_own_kernel"])
def test_no_stored_text_reaches_the_terminal_raw(tmp_path, version, name):
    members, other = members_of(version, name), pd.DataFrame({"a": [0.0], "b": [0.0]})
    for document in texts_replaced(json.loads(members["model.json"])):
        path, shown = zipped(tmp_path / "model", members | {"model.json": json.dumps(document)}), []
        try:
            model = gensym.load(path)
            for each in [model, *getattr(model, "models_", [])]:
                shown += [repr(each), str(each), each.summary_, getattr(each, "solver_", "")]
            model._points(other)
            if ESCAPE in model.get_params().values():
                model.fit([[0, 0], [1, 0], [0, 1]], [1, 2, 3])
        except InputError as error:
            shown.append(str(error))
        assert "".join(shown).replace("\n", "").isprintable()
