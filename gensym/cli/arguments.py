"""The commands' flags. Nothing heavy is imported here, so that --help is quick."""

import re
from argparse import (
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    RawDescriptionHelpFormatter,
)
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gensym

SOLVERS = {
    "auto": "Automatic",
    "rbf": "RBF",
    "partition": "PartitionOfUnity",
    "mls": "MLS",
    "amls": "AMLS",
    "iamls": "IAMLS",
    "multilevel": "Multilevel",
    "least-squares": "LeastSquares",
}

_OPERATORS = {
    "laplacian": "the kernel's Laplacian",
    "potential": "the kernel's Newton potential",
    "projection": "the kernel's integral along a line",
}

_EXAMPLES = """examples:
  gensym demo
  gensym derive "exp(-r^2)" --dim 2 --order 6 --emit kernels
  gensym derive cubic_spline --dim 3 --potential --emit kernels --language c
  gensym verify "(1-r)_+^4 (4r+1)" --dim 4
  gensym fit rain.csv --grid 200x200 -o rain.nc --plot rain.png
  gensym fit rain.csv --cell 500 --mask 20000 --std -o rain.asc

exit status: 0 done or proved, 1 disproved or stale, 2 bad input, 3 undecided"""


def parse(argv: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The command, and the arguments of its `run`."""
    parser = _parser()
    if list(argv) == ["--version"]:
        from importlib.metadata import version

        print(f"gensym {version('gensym')}")
        parser.exit()
    # argparse would take -sqrt(1+r^2) for a flag, but not with a space before it.
    words = [f" {word}" if re.match(r"-(?!-|h$|o|$)", word) else word for word in _joined(argv)]
    options = vars(parser.parse_args(words or ["--help"]))
    del options["version"]
    return options.pop("command"), options


def _joined(argv: Sequence[str]) -> list[str]:
    """The words, with the numbers that follow --bounds as one."""
    words: list[str] = []
    for word in argv:
        if words[-2:-1] == ["--bounds"] and re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?,?", word):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="gensym",
        description=(gensym.__doc__ or "").partition("\n")[0],
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _derive(command("derive", "derive a kernel of a given order from a weight"))
    _verify(command("verify", "prove or disprove that a kernel is positive definite"))
    _fit(command("fit", "fit a surface to a table of measurements"))
    _predict(command("predict", "evaluate a saved model"))
    command("list", "show the kernels that have names")
    command("demo", "derive, verify and emit a kernel, and rebuild terrain with it").add_argument(
        "folder", metavar="DIR", type=_path, nargs="?", default="terrain", help="default: terrain"
    )
    command("generate", "in a checkout, write generated/ from derivations/").add_argument(
        "--check", action="store_true", help="write nothing, and exit with 1 if it is stale"
    )
    return parser


def _derive(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("weight", metavar="WEIGHT", type=_text, help="a formula, or a name from gensym list")
    _kernel_flags(parser)
    add("--order", metavar="P", type=int, default=2, help="2 (the default), 4, 6, ...")
    add("--method", choices=["polynomial", "laplacian"], default="polynomial",
        help="q(r^2) times the weight (default), or a sum of its Laplacians")  # fmt: skip
    add("--emit", metavar="DIR", type=_path, help="write the kernel's code in this folder")
    add("--name", metavar="N", help="the name of that file, and the prefix of its functions")
    add("--language", type=str.lower, choices=["python", "c", "fortran"], help="default: python")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", dest="as_json", help="print one JSON object")
    form.add_argument("--latex", action="store_true", help="print the formula alone, as LaTeX")


def _verify(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("formula", metavar="FORMULA", type=_text, help="a formula, or a name from gensym list")
    _kernel_flags(parser)
    add("--range", metavar="A", type=_text, dest="varied",
        help="find the values of a parameter, or of dim, for which it is definite")  # fmt: skip
    add("--json", action="store_true", dest="as_json", help="print one JSON object")


def _kernel_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--dim", metavar="S", type=_text, required=True, help="the dimension, or a letter for it")
    add("--support", metavar="R", type=_text, help="cut the formula off at r = R")
    add("--param", metavar="A=2", type=_assignment, action="append", default=[], dest="params",
        help="fix a parameter of the formula; may be repeated")  # fmt: skip
    add("--variable", metavar="Q", type=_text,
        help="the name of the distance (default: r, or the only free name)")  # fmt: skip
    for operator, meaning in _OPERATORS.items():
        add(f"--{operator}", action="append_const", const=operator, default=[], dest="operators",
            help=f"take {meaning} instead; several apply in order")  # fmt: skip
    add("--timeout", metavar="SECONDS", type=float, default=30.0,
        help="how long to seek a verdict (default: 30)")  # fmt: skip
    add("--plot", metavar="FILE", type=_path, help="draw the kernel and its transform")


def _fit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", type=_path,
        help="a table: text, GSLIB, .xlsx, GeoJSON or .npy, which may be compressed")  # fmt: skip
    add("--sheet", metavar="NAME", type=_text, help="the sheet of a workbook, or the file in a zip")
    add("--coords", metavar="A,B", type=_text, help="the coordinates' columns, by name or number")
    add("--value", metavar="C", type=_text, help="the value's column, by name or number")
    add("--errors", metavar="C", type=_text,
        help="the column of each value's standard deviation, which weights its row")  # fmt: skip
    add("--geographic", action=BooleanOptionalAction,
        help="fit on the sphere, or not (default: if the coordinates are named longitude and "
        "latitude, and are degrees)")  # fmt: skip
    add("--method", metavar="M", type=_solver, default="auto", help=", ".join(SOLVERS))
    add("--kernel", metavar="K", type=_text, help="a formula or a name (default: from the data)")
    add("--save", metavar="MODEL", type=_path, help="keep the model for gensym predict")
    _prediction_flags(parser, required=False)


def _predict(parser: ArgumentParser) -> None:
    parser.add_argument("saved", metavar="MODEL", type=_path, help="a file from fit --save")
    _prediction_flags(parser, required=True)


def _prediction_flags(parser: ArgumentParser, *, required: bool) -> None:
    where = parser.add_mutually_exclusive_group(required=required).add_argument
    where("--at", metavar="POINTS", type=_path, help="predict at the rows of this table")
    where("--grid", metavar="200x200", type=_text, help="predict on a grid over the sites")
    where("--cell", metavar="SIZE", type=_text,
          help="predict at the centres of cells of this size (degrees on the sphere)")  # fmt: skip
    add = parser.add_argument
    add("--bounds", metavar="XMIN,XMAX,YMIN,YMAX", type=_text,
        help="the box of the grid and the picture (default: that of the sites)")  # fmt: skip
    add("--mask", metavar="DISTANCE", type=_text,
        help="give no value farther than this from every site; on the sphere in degrees of arc, "
        "or as 50km on the Earth")  # fmt: skip
    add("--std", action="store_true", help="write and draw the standard deviation too")
    add("-o", "--output", metavar="FILE", type=_path,
        help=".csv, .tsv, .npy, .asc or .nc (default: CSV on standard output)")  # fmt: skip
    add("--plot", metavar="FILE", type=_path, help="draw the surface and its sites")
    add("--decimal", choices=["point", "comma"], help="how to read 1,234 where a table is unclear")
    add("--missing", metavar="WORD", type=_text, action="append", default=[],
        help="a cell that means no data, such as -9999; may be repeated")  # fmt: skip


def _text(word: str) -> str:
    return word[1:] if word.startswith(" -") else word


def _path(word: str) -> Path:
    return Path(_text(word))


def _assignment(word: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in word.partition("="))
    if not (name and value):
        raise ArgumentTypeError(f"expected NAME=VALUE, such as a=2, not {word!r}")
    return name, value


def _solver(word: str) -> str:
    """A solver's class, by its short name or its own, in any case."""
    if word.lower() == "fit":  # as in gensym.fit
        return SOLVERS["auto"]
    for short, name in SOLVERS.items():
        if re.sub("[-_]", "", word.lower()) in (short, name.lower()):
            return name
    raise ArgumentTypeError(f"{word!r} is not one of {', '.join(SOLVERS)}")
