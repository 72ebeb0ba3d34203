"""A kernel's module, written where the user asks, under a banner that says what was proved."""

import json
import keyword
import sys
from pathlib import Path

from gensym.codegen.module import SIGNATURE, standalone_source
from gensym.errors import InputError
from gensym.runtime import cache
from gensym.support.files import replacing
from gensym.symbolic.expression.display import plain
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.serial import encode
from gensym.symbolic.verification.verifier import verify

_PROOF_SECONDS = 10.0


def export(radial: Radial, directory: Path, name: str | None) -> Path:
    radial.require_numeric("compiled code")
    if name is None:
        name = f"kernel_{cache.digest(json.dumps(encode(radial)))[:8]}"
    _check_name(name)
    path = directory / f"{name}.py"
    _check_ours(path)
    notes = verdict(radial), f"Rebuild with: {_call(radial, name)}"
    write(path, standalone_source(radial, notes))
    return path


def verdict(radial: Radial, seconds: float = _PROOF_SECONDS) -> str:
    report = verify(radial, seconds)
    order = f"Mass 1 and approximation order {report.order}. " if report.order else ""
    return f"{order}Positive definite in {radial.dim}-D: {report.spd.status}."


def write(path: Path, text: str) -> None:
    _check_ours(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path.parent}: {error.strerror}.") from None
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", newline="\n")


def _check_name(name: object) -> None:
    usable = isinstance(name, str) and name.isidentifier() and name.isascii()
    if not usable or keyword.iskeyword(str(name)) or str(name).startswith("__"):
        raise InputError(f"name must be a Python identifier, such as 'my_kernel', not {name!r}.")
    if name in sys.stdlib_module_names or name in ("numpy", "numba", "llvmlite", "gensym"):
        raise InputError(f"a file named {name}.py would hide the module {name}. Pick another name.")


def _check_ours(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(SIGNATURE))
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    if start != SIGNATURE.encode():
        raise InputError(f"gensym did not write {path}, so it is kept. Pick another name.")


def _call(radial: Radial, name: str) -> str:
    made = radial.construction
    given = made.weight if made else radial
    arguments = f"{'your_function' if given.fitted else repr(plain(given))}, {radial.dim}"
    if made:
        arguments += f", {2 * len(made.coefficients)}, method={made.method!r}"
    if given.support.is_finite:
        arguments += f", support={str(given.support)!r}"
    return f"gensym.emit(gensym.{'derive' if made else 'Kernel'}({arguments}), '.', name={name!r})"
