"""A kernel's file, written where the user asks, under a banner that says what was proved."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gensym.codegen import c_printer, fortran_printer
from gensym.codegen.module import STAMP, portable_source, standalone_source
from gensym.codegen.reserved_names import c_objection, fortran_objection, python_objection
from gensym.errors import InputError
from gensym.runtime import cache
from gensym.support.files import replacing
from gensym.symbolic.expression.display import plain
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.serial import encode
from gensym.symbolic.verification.verifier import verify

_PROOF_SECONDS = 3.0  # the code should not wait long for its banner


class _Language(NamedTuple):
    suffix: str
    objection: Callable[[str], str]
    source: Callable[[str, Radial, Sequence[str]], str]  # of the name, the kernel and the notes


_LANGUAGES = {
    "python": _Language(".py", python_objection, lambda _, *rest: standalone_source(*rest)),
    "c": _Language(".h", c_objection, partial(portable_source, c_printer.header)),
    "fortran": _Language(
        ".f90", fortran_objection, partial(portable_source, fortran_printer.module)
    ),
}
_SIGNATURES = tuple(f"{mark} {STAMP}".encode() for mark in ("#", "//", "!"))


def export(radial: Radial, directory: Path, name: str | None, language: str = "python") -> Path:
    if not isinstance(language, str) or language.lower() not in _LANGUAGES:
        raise InputError(f"language must be 'python', 'c' or 'fortran', not {language!r}.")
    suffix, objection, source = _LANGUAGES[language := language.lower()]
    radial.require_numeric("compiled code")
    if name is None:
        name = f"kernel_{cache.digest(json.dumps(encode(radial)))[:8]}"
    if reason := objection(name) if isinstance(name, str) else "it must be text":
        raise InputError(f"the name {name!r} will not do: {reason}. Pick one like 'my_kernel'.")
    path = directory / f"{name}{suffix}"
    _check_ours(path)
    if language == "fortran":
        _check_no_namesake(path)
    notes = verdict(radial), f"Rebuild with: {_call(radial, name, language)}"
    write(path, source(name, radial, notes))
    return path


def verdict(radial: Radial) -> str:
    report = verify(radial, _PROOF_SECONDS, with_orders=False)
    order = f"Mass 1 and approximation order {report.order}. " if report.order else ""
    advice = " gensym.verify tries for longer." * (report.spd.status == "undecided")
    return f"{order}Positive definite in {radial.dim}-D: {report.spd.status}.{advice}"


def write(path: Path, text: str) -> None:
    _check_ours(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path.parent}: {error.strerror}.") from None
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", newline="\n")


def _check_no_namesake(path: Path) -> None:
    for other in path.parent.glob("*.[fF]90"):
        if other.name != path.name and other.stem.lower() == path.stem.lower():
            raise InputError(f"Fortran takes {other} for the same module. Pick another name.")


def _check_ours(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(max(map(len, _SIGNATURES)))
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    if not start.startswith(_SIGNATURES):
        raise InputError(f"gensym did not write {path}, so it is kept. Pick another name.")


def _call(radial: Radial, name: str, language: str) -> str:
    made = radial.construction
    given = made.weight if made else radial
    arguments = f"{'your_function' if given.fitted else repr(plain(given))}, {radial.dim}"
    if made:
        arguments += f", {2 * len(made.coefficients)}, method={made.method!r}"
    if given.support.is_finite:
        arguments += f", support={str(given.support)!r}"
    options = f"name={name!r}" + (f", language={language!r}" if language != "python" else "")
    kernel = f"gensym.{'derive' if made else 'Kernel'}({arguments})"
    return f"gensym.emit({'your_kernel' if radial.fitted and not made else kernel}, '.', {options})"
