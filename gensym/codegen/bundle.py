"""Definitions copied whole from gensym's source, for a file that must stand alone."""

import ast
import inspect
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from typing import NamedTuple

from gensym.codegen.wrapping import WIDTH


class Import(NamedTuple):
    """`from module import name`, or `import module` if there is no name."""

    module: str
    name: str = ""
    alias: str = ""


class Bundle:
    """Hands out each definition once, and notes the libraries that they import."""

    def __init__(self) -> None:
        self.libraries: set[Import] = set()
        self._homes: dict[str, Import] = {}

    def take(self, wanted: Iterable[Import]) -> str:
        """The source of these names and all that they use, less what was taken before."""
        found: dict[str, set[ast.stmt]] = defaultdict(set)
        for item in sorted(wanted):
            self._collect(item, found)
        return "\n\n\n".join(_excerpt(module, found[module]) for module in _import_order(found))

    def _collect(self, item: Import, found: dict[str, set[ast.stmt]]) -> None:
        binding = _outline(item.module).names[item.name] if _is_ours(item) else None
        name = item.alias or item.name or item.module
        if isinstance(binding, Import):
            self._collect(binding, found)
        elif name in self._homes:
            assert self._homes[name] == item, f"{item} and {self._homes[name]} share a name"
        elif binding is None:
            self._homes[name] = item
            self.libraries.add(item)
        else:
            assert not item.alias, f"{item} cannot be copied under another name"
            self._homes[name] = item
            found[item.module].add(binding)
            for used in sorted(_global_names(binding) & _outline(item.module).names.keys()):
                self._collect(Import(item.module, used), found)


def import_lines(items: Iterable[Import]) -> str:
    """Import statements, grouped and sorted as isort would."""
    statements: dict[tuple[int, bool, str], list[str]] = defaultdict(list)
    for item in sorted(set(items), key=lambda i: (not i.name.isupper(), i.name)):
        package = item.module.partition(".")[0]
        group = 2 if _is_ours(item) else int(package not in sys.stdlib_module_names)
        text = (item.name or item.module) + (f" as {item.alias}" if item.alias else "")
        statements[-1 if package == "__future__" else group, bool(item.name), item.module] += [text]
    groups = defaultdict(list)
    for (group, is_from, module), names in sorted(statements.items()):
        line = f"{f'from {module} ' if is_from else ''}import {', '.join(names)}"
        if len(line) > WIDTH:
            line = f"from {module} import (\n" + "".join(f"    {name},\n" for name in names) + ")"
        groups[group].append(line)
    return "\n\n".join("\n".join(lines) for lines in groups.values())


class _Outline(NamedTuple):
    lines: list[str]
    names: dict[str, ast.stmt | Import]  # what binds each name at the top of the module


@cache
def _outline(module: str) -> _Outline:
    source = inspect.getsource(import_module(module))
    tree = ast.parse(source)
    names = {name: binding for statement in tree.body for name, binding in _bindings(statement)}
    return _Outline(source.split("\n"), names)


def _bindings(statement: ast.stmt) -> Iterator[tuple[str, ast.stmt | Import]]:
    match statement:
        case ast.Import(names=aliases):
            for each in aliases:
                yield each.asname or each.name, Import(each.name, "", each.asname or "")
        case ast.ImportFrom(module=str(module), names=aliases):
            for each in aliases:
                yield each.asname or each.name, Import(module, each.name, each.asname or "")
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            yield name, statement
        case ast.Assign(targets=[target]) | ast.AnnAssign(target=target):
            yield from ((name, statement) for name in _global_names(target))


def _global_names(tree: ast.AST) -> set[str]:
    """The names in some code. Those of locals do no harm: at worst they bring in a namesake."""
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _is_ours(item: Import) -> bool:
    return item.module.partition(".")[0] == "gensym"


def _import_order(modules: Iterable[str]) -> list[str]:
    """These modules, each after those that it imports."""
    wanted, order = list(modules), list[str]()

    def visit(module: str) -> None:
        if module in wanted and module not in order:
            for binding in _outline(module).names.values():
                if isinstance(binding, Import):
                    visit(binding.module)
            order.append(module)

    for module in wanted:
        visit(module)
    return order


def _excerpt(module: str, statements: set[ast.stmt]) -> str:
    """The statements in their order, each with its decorators and the comment above it."""
    lines, parts = _outline(module).lines, []
    for statement in sorted(statements, key=lambda each: each.lineno):
        start = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
        while lines[start - 2].startswith("#"):
            start -= 1
        is_block = isinstance(statement, ast.FunctionDef | ast.ClassDef)
        parts.append((is_block, "\n".join(lines[start - 1 : statement.end_lineno])))
    text, after_block = "", False
    for is_block, part in parts:
        text += ("\n\n\n" if is_block or after_block else "\n") + part
        after_block = is_block
    return text.lstrip()
