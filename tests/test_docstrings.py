"""All that is public is in the reference, with a complete docstring. Doctest runs the examples."""

import ast
import builtins
import doctest
import inspect
import re
from pathlib import Path

import pytest

import gensym
import gensym.testing
from gensym.solvers.automatic.automatic import Automatic
from gensym.symbolic.ranges.ledger import SpdRange
from gensym.symbolic.verification.report import Report

REFERENCE = Path(__file__).parent.parent / "docs" / "reference"


def public_callables():
    found = [getattr(home, name) for home in (gensym, gensym.testing) for name in home.__all__]
    classes = [each for each in found if inspect.isclass(each) and not issubclass(each, Exception)]
    for owner in *classes, Automatic, Report, SpdRange:
        methods = inspect.getmembers(owner, inspect.isfunction)
        found += [method for name, method in methods if name[0] != "_" or name == "__call__"]
    return {each.__qualname__: each for each in (*classes, *filter(inspect.isfunction, found))}


CALLABLES = public_callables()


def sections(documented):
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(documented) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", CALLABLES)
def test_each_argument_and_the_result_are_described(name):
    signature, parts = inspect.signature(CALLABLES[name]), sections(CALLABLES[name])
    heads = re.findall(r"^(\S[^:\n]*).*\n +\S", parts.get("Parameters", ""), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(heads))) == signature.parameters.keys() - {"self"}
    assert "Returns" in parts or signature.return_annotation in (None, "None")


@pytest.mark.parametrize("name", CALLABLES)
def test_there_is_an_example_that_a_reader_can_copy(name):
    # Doctest lends an example its module's names. The reference promises only these.
    known = {*dir(builtins), *gensym.__all__, "np"}
    examples = doctest.DocTestParser().get_examples(sections(CALLABLES[name])["Examples"])
    nodes = list(ast.walk(ast.parse("".join(example.source for example in examples))))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    known |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    known |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    assert names and {node.id for node in names} <= known


def test_the_reference_lists_every_public_name():
    text = "".join(page.read_text("utf-8") for page in REFERENCE.glob("*.rst"))
    listed = set(re.findall(r"(?::: (?:gensym\.)?|:members: |, )(\w+)", text))
    solvers = [CALLABLES[name] for name in gensym.__all__ if hasattr(CALLABLES.get(name), "fit")]
    own = {n for s in solvers for n, m in vars(s).items() if inspect.isfunction(m) and n[0] != "_"}
    assert {*gensym.__all__, "testing", *own} <= listed
