"""`gensym generate`: write generated/ from the scripts in derivations/."""

import pprint
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gensym.codegen import export
from gensym.codegen.module import SIGNATURE, source
from gensym.errors import DerivationError, InputError
from gensym.kernel import Kernel, derive
from gensym.models import facts
from gensym.support import progress
from gensym.support.timelimit import clock, final

_REBUILD = "Rebuild with: gensym generate"


def run(check: bool) -> int:
    root = _checkout()
    with clock().stopped():  # no time limit may let a busy machine change the files
        wanted = dict(_files(root / "derivations" / "kernels"))
    present = {path.name: path.read_bytes() for path in (root / "generated").glob("*.py")}
    stale = [name for name, text in wanted.items() if present.get(name) != text.encode()]
    extra = sorted(present.keys() - wanted.keys())
    for name in [*stale, *extra]:
        path = root / "generated" / name
        if check:
            print(f"stale: generated/{name}")
        elif name in wanted:
            export.write(path, wanted[name])
            print(f"wrote generated/{name}")
        elif present[name].startswith(SIGNATURE.encode()):
            path.unlink()
            print(f"removed generated/{name}")
    if check and (stale or extra):
        print("Run `gensym generate` to bring them up to date.", file=sys.stderr)
        return 1
    print(f"{len(wanted)} files are up to date.")
    return 0


def _checkout() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "derivations" / "kernels").is_dir() and (folder / "generated").is_dir():
            return folder
    raise InputError("`gensym generate` works only in a checkout, which has derivations/kernels/.")


def _files(scripts: Path) -> Iterator[tuple[str, str]]:
    """Each script's KERNELS maps a module name to (catalogue name, dim, order or None).

    Its INTERNAL maps a module name to a kernel that gensym itself uses, outside the catalogue.
    """
    recipes = {}
    for script in sorted(scripts.glob("*.py")):
        names = runpy.run_path(str(script))
        recipes.update(names.get("KERNELS", {}))
        for module, kernel in names.get("INTERNAL", {}).items():
            yield f"{module}.py", final(source, kernel._radial, [_REBUILD])
    modules, known = {}, {}
    for done, (module, (name, dim, order)) in enumerate(recipes.items()):
        progress.report("generating", done / len(recipes))
        kernel = derive(name, dim, order) if order else Kernel(name, dim)
        notes = [export.verdict(kernel._radial), _REBUILD]
        yield f"{module}.py", final(source, kernel._radial, notes)
        modules[(name, dim, order) if order else name] = module
        for each in [dim] if order else [1, 2, 3]:
            known[name, each, order] = _facts(kernel if order else Kernel(name, each))
    progress.report("generating", 1.0)
    yield "__init__.py", f'{SIGNATURE}\n"""The catalogue\'s emitted kernels."""\n'
    yield "_index.py", _index(modules, known)


def _facts(kernel: Kernel) -> dict[str, Any]:
    found = {name: facts.derived(kernel, name) for name in ("mass", "definiteness")}
    if found["mass"]:
        try:
            found |= {name: facts.derived(kernel, name) for name in ("order", "saturations")}
        except DerivationError:
            return found
    return found


def _index(modules: dict[Any, str], known: dict[Any, Any]) -> str:
    def table(entries: dict[Any, Any]) -> str:
        rows = (
            f"    {key!r}:\n{' ' * 8}"
            + pprint.pformat(value, width=90, compact=True).replace("\n", "\n" + " " * 8)
            if isinstance(value, dict)
            else f"    {key!r}: {value!r}"
            for key, value in entries.items()
        )
        return "{\n" + ",\n".join(rows) + ",\n}"

    return (
        f"{SIGNATURE}\n# {_REBUILD}\n"
        '"""Each catalogue kernel\'s module and facts, by (name, dim, order)."""\n\n'
        f"MODULES = {table(modules)}\n\nFACTS = {table(known)}\n"
    )
