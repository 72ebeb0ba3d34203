"""Rules of the source that neither ruff nor the import check can state."""

import ast
from collections import Counter
from pathlib import Path

import gensym

PACKAGE = Path(gensym.__file__).parent
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def repeated(names):
    return sorted(name for name, count in Counter(names).items() if count > 1)


def nodes(kind):
    return [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, kind)]


def test_no_two_files_share_a_name():
    assert repeated(path.name for path in TREES) == ["__init__.py"]


def test_no_two_classes_share_a_name():
    assert not repeated(node.name.lstrip("_") for node in nodes(ast.ClassDef))
