"""The format is what its documentation says, and holds all that a prediction depends on."""

import inspect
import io
import json
import re
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import gensym
from gensym import InputError
from gensym.models import migration, profile
from gensym.models.persistence import SOLVERS
from gensym.models.schema import Record, Records, saved_fields
from gensym.solvers.mls import mls, neighborhoods
from gensym.testing import franke, grid, halton

pytestmark = pytest.mark.filterwarnings("ignore::gensym.GensymWarning")

FIXTURES = Path(__file__).parent / "fixtures"
VARIED = sorted((FIXTURES / "varied").glob("*.gensym"))
CURRENT = sorted(FIXTURES.rglob("v2_*.gensym"))
PAGE = (Path(__file__).parents[2] / "docs" / "model-format.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^### (.*)\n((?:(?!#).*\n)*)", PAGE, re.MULTILINE))
POINTS = np.random.default_rng(0).uniform(-0.6, 1.6, (300, 2))


def label(path):
    return str(path.relative_to(FIXTURES).with_suffix(""))


def solver_class(name):
    return getattr(import_module(SOLVERS[name]), name)


def rows(title):
    return re.findall(r"^\| `(\w+)` \| (.*?) ?\|", SECTIONS[title], re.MULTILINE)


def parts(path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(members.pop("model.json")), members


def zipped(path, document, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {"model.json": json.dumps(document), **members}.items():
            archive.writestr(name, content)
    return path


def edited(source, target, field, change):
    """A copy of a file with one field changed, be it a value or an array."""
    document, members = parts(source)
    *records, name = field.split(".")
    record = document["learned"]
    for key in records:
        record = record[key]
    if isinstance(record[name], dict) and "array" in record[name]:
        member = f"{record[name]['array']}.npy"
        np.save(stream := io.BytesIO(), change(np.load(io.BytesIO(members[member]))))
        members[member] = stream.getvalue()
    else:
        record[name] = change(record[name])
    return zipped(target, document, members)


def results(model):
    return np.concatenate([model.predict(POINTS).ravel(), model.gradient(POINTS).ravel()])


def assert_documented(cls, documented):
    fields = saved_fields(cls).values()
    assert sorted(documented) == sorted((field.name, str(field.type)) for field in fields)
    for name, declared in fields:
        if isinstance(record := getattr(declared, "type", declared), Record | Records):
            assert_documented(record.cls, rows(f"Record `{name}`"))


@pytest.mark.parametrize("name", SOLVERS)
def test_the_manual_lists_every_field_and_argument(name):
    titles = ["Every solver", *(title for title in SECTIONS if f"`{name}`" in title)]
    assert_documented(solver_class(name), [row for title in titles for row in rows(title)])
    arguments = re.findall(r"\w+", dict(rows("Arguments"))[name])
    assert arguments == list(inspect.signature(solver_class(name)).parameters)


@pytest.mark.parametrize("name", SOLVERS)
def test_all_that_a_fit_learns_is_saved(name, tmp_path):
    sites = grid(7, 2)
    model = solver_class(name)().fit(sites, franke(sites))
    model.save(tmp_path / "model")
    assert "added" not in parts(tmp_path / "model")[0]
    loaded = gensym.load(tmp_path / "model")
    assert all(hasattr(loaded, key) for key in vars(model) if key.endswith("_"))
    assert np.array_equal(results(loaded), results(model))


@pytest.mark.parametrize("path", CURRENT, ids=label)
def test_the_format_has_not_moved(path, tmp_path):
    gensym.load(path).save(tmp_path / "again")
    assert parts(tmp_path / "again") == parts(path)


@pytest.mark.parametrize("path", VARIED, ids=label)
def test_released_files_give_their_values_and_gradients(path, tmp_path):
    expected = json.loads(path.with_suffix(".json").read_text())
    gensym.load(path).save(tmp_path / "again")
    for model in map(gensym.load, [path, tmp_path / "again"]):
        for name, method in ("values", model.predict), ("gradients", model.gradient):
            found = np.ascontiguousarray(method(expected["points"])).view(float)
            np.testing.assert_allclose(found, expected[name], rtol=1e-7, atol=1e-7)


def change_every_constant(monkeypatch):
    """As a later release might: in each module of the solvers, and in how they measure a kernel."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("gensym.solvers.", "gensym.models.")) and module is not migration:
            for key, value in vars(module).items():
                if key.isupper() and isinstance(value, float | np.ndarray):
                    monkeypatch.setattr(module, key, value * 2.3)
    monkeypatch.setattr(mls, "SAFEGUARDS", mls.SAFEGUARDS._make(3 * x for x in mls.SAFEGUARDS))
    monkeypatch.setattr(neighborhoods, "effective_share", lambda dim: 0.9)
    monkeypatch.setattr(profile.Profile, "width", 0.4)
    monkeypatch.setattr(profile.Profile, "reach", lambda self, level: 2.0)


@pytest.mark.parametrize("path", VARIED, ids=label)
def test_a_saved_model_ignores_later_constants(path, monkeypatch):
    before = results(gensym.load(path))
    change_every_constant(monkeypatch)
    assert np.array_equal(results(gensym.load(path)), before)


@pytest.mark.parametrize("solver", [gensym.PartitionOfUnity, gensym.MLS, gensym.AMLS])
def test_a_new_fit_does_follow_those_constants(solver, monkeypatch):
    sites, kernel = halton(100, 2), "cubic" if solver is gensym.PartitionOfUnity else "gaussian"
    before = results(solver(kernel).fit(sites, franke(sites)))
    change_every_constant(monkeypatch)
    assert not np.allclose(results(solver(kernel).fit(sites, franke(sites))), before)


@pytest.mark.parametrize(
    ("name", "field", "factor"),
    [
        ("partition", "cover.margin", 0.5),
        ("amls_narrow", "normalization.least_share", 100),
        ("amls_narrow", "normalization.peak", 100),
        ("amls_signed", "normalization.least_share", 5),
        ("mls_fixed", "radii.fixed_scale", 2),
        ("mls_line", "radii.core", 2),
        ("mls_line", "radii.reach", 0.3),
        ("mls_line", "radii.counts", np.array([1, 2, 1])),
        ("mls_line", "radii.softening", 10),
        ("mls_line", "safeguards.dependent", 1e10),
        ("mls_line", "safeguards.negligible", 1e15),
        ("mls_line", "safeguards.inflation", 1e-3),
        ("mls_line", "safeguards.growth", 1e-2),
        ("mls_line", "safeguards.least_square", 1e28),
    ],
)
def test_predictions_take_each_constant_from_the_file(name, field, factor, tmp_path):
    """Compiled code would hide a constant of its own from the test above."""
    path = FIXTURES / "varied" / f"v2_{name}.gensym"
    other = edited(path, tmp_path / "model", field, lambda value: value * factor)
    assert not np.allclose(results(gensym.load(other)), results(gensym.load(path)))


def records(node):
    """The objects of a document that have named fields."""
    if isinstance(node, dict) and not (len(node) == 1 and node.keys() & {"array", "kernel"}):
        yield node
        for child in node.values():
            yield from records(child)
    elif isinstance(node, list):
        for child in node:
            yield from records(child)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("v2_*.gensym")), ids=label)
def test_no_field_may_be_missing_or_unknown(path, tmp_path):
    document, members = parts(path)
    for record in records(document):
        whole = dict(record)
        variants = [{key: whole[key] for key in whole if key != gone} for gone in whole]
        for variant in [*variants, whole | {"extra": 1}]:
            record.clear()
            record.update(variant)
            with pytest.raises(InputError, match="damaged"):
                gensym.load(zipped(tmp_path / "model", document, members))
        record.clear()
        record.update(whole)


@pytest.mark.parametrize(
    ("name", "field", "change", "cause"),
    [
        ("rbf", "expansion.coefficients", lambda a: a[1:], "coefficients has centers = 29"),
        ("rbf", "expansion.coefficients", np.float32, "holds float32"),
        ("rbf", "expansion.centers", lambda a: a * np.nan, "centers is out of range"),
        ("rbf", "expansion.scale", lambda _: True, "scale holds True"),
        ("rbf", "expansion.tolerance", lambda _: 1e-300, "tolerance is out of range"),
        ("rbf", "expansion.tail.basis.powers", lambda a: a * 10**9, "powers is out of range"),
        ("rbf", "expansion.tail.basis.axes", lambda _: np.zeros((2, 10**4)), "rank = 10,000"),
        ("rbf", "columns", lambda _: 10**12, "has columns = 2"),
        ("rbf", "complex", lambda _: False, "contradicts itself"),
        ("rbf", "coordinate_names", lambda _: ["x"], "has dim = 1"),
        ("amls_signed", "site_rows", lambda a: a + 1, "site_rows is out of range"),
        ("multilevel", "level_terms", lambda a: a + 1, "contradicts itself"),
        ("mls_line", "degree", lambda _: 1999, "contradicts itself"),
        ("mls_line", "radii.counts", lambda _: np.arange(1.0, 10**4), "attempts = 9,999"),
        ("partition", "patches.members", lambda a: a + np.int64(2**32), "members is out of range"),
        ("partition", "cover.links", np.zeros_like, "cover contradicts itself"),
        ("partition", "cover.cells", lambda a: a[[0] * len(a)], "cover contradicts itself"),
        ("partition", "cover.margin", lambda _: 1e9, "margin is out of range"),
    ],
)
def test_a_refusal_names_the_field(name, field, change, cause, tmp_path):
    path = edited(FIXTURES / "varied" / f"v2_{name}.gensym", tmp_path / "model", field, change)
    with pytest.raises(InputError, match=cause):
        gensym.load(path)


def test_a_model_that_could_not_be_loaded_is_not_saved(tmp_path):
    model = gensym.RBF("cubic").fit([0, 1, 2], [1, 2, 4])
    model.coef_[0] = np.inf
    with pytest.raises(InputError, match=r"not saved.*coefficients"):
        model.save(tmp_path / "model")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("v1_*.gensym")), ids=label)
def test_attributes_that_a_user_added_are_kept(path, tmp_path):
    document, members = parts(path)
    document["learned"] |= {"crs_": "EPSG:2056", "source_": {"dict": {"years": {"tuple": [1, 2]}}}}
    model = gensym.load(zipped(tmp_path / "old", document, members))
    model.offsets_ = np.arange(3)
    model.save(tmp_path / "new")
    model = gensym.load(tmp_path / "new")
    assert (model.crs_, model.source_) == ("EPSG:2056", {"years": (1, 2)})
    assert model.offsets_.tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["coef_", "_expansion_", "_tail_", "_tiles", "tol", "__dict__"])
def test_an_added_attribute_cannot_replace_a_checked_one(name, tmp_path):
    document, members = parts(FIXTURES / "v2_rbf.gensym")
    with pytest.raises(InputError, match=f"no attribute '{name}'"):
        gensym.load(zipped(tmp_path / "model", document | {"added": {name: 1}}, members))


def test_arguments_come_back_as_they_were_given(tmp_path):
    sites = halton(20, 2)
    model = gensym.RBF("cubic", anisotropy=((1, 0), [0.5, 2])).fit(sites, franke(sites))
    model.set_params(scale=np.inf, kernel="((1+r)^1000+1)^1000").save(tmp_path / "model")
    assert gensym.load(tmp_path / "model").get_params() == model.get_params()
