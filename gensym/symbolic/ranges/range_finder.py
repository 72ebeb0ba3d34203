"""From a kernel and a name to the range, within a time limit."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sympy as sp

from gensym.errors import InputError
from gensym.support.checks import as_positive
from gensym.support.precision import precision
from gensym.support.timelimit import clock
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.ranges.dimension_search import search_dimensions
from gensym.symbolic.ranges.family import Family, Judge, OutOfTime
from gensym.symbolic.ranges.ledger import Ledger, SpdRange
from gensym.symbolic.ranges.parameter_search import search_parameter


def find_range(radial: Radial, parameter: str | sp.Symbol, timeout: float) -> SpdRange:
    timeout, before = as_positive(timeout, "timeout"), clock().setbacks
    with precision():
        radial = with_positive_symbols(radial)[0]
        a, judge = _symbol(radial, parameter), Judge(timeout)
        if a is None:
            ledger = Ledger("dim", is_whole=True)
            search = partial(search_dimensions, radial, judge, ledger)
            others = radial.parameters - radial.dim.free_symbols
        else:
            ledger = Ledger(a.name)
            search = partial(search_parameter, Family(radial, a, judge), ledger)
            others = radial.parameters - {a}
        attempt(partial(_as_far_as_it_goes, search), timeout)
        if names := ", ".join(sorted(map(str, others))):
            ledger.remarks.append(f"Each claim holds for all positive values of {names}.")
        if radial.rounding:
            ledger.remarks.append(
                f"A number in the formula looks rounded, by up to {radial.rounding:.1g} of its "
                "size, and was taken as typed. At or near an end, that rounding could decide."
            )
        late = clock().setbacks != before
        cause = f"Time ran out (timeout={timeout:g})." if late else "No rule settles it."
        advice = f" It may depend on {names}: give params={{...}} or a dim." if names else ""
        ledger.set_aside(ledger.undecided, cause + advice)
        return ledger.result()


def _as_far_as_it_goes(search: Callable[[], None]) -> None:
    with suppress(OutOfTime, Unsupported):
        search()


def _symbol(radial: Radial, parameter: object) -> sp.Symbol | None:
    """The parameter of that name, or None for the dimension."""
    if not isinstance(parameter, str | sp.Symbol):
        raise InputError(f'expected the name of a parameter, or "dim", not {parameter!r}.')
    name, known = str(parameter), {symbol.name: symbol for symbol in radial.parameters}
    if name == "dim" and name in known and known[name] != radial.dim:
        raise InputError('"dim" is both the dimension and a parameter. Rename the parameter.')
    if name == "dim" or known.get(name) == radial.dim:
        return None
    if name not in known:
        choices = " or ".join(repr(choice) for choice in [*sorted(known), "dim"])
        raise InputError(
            f"{name!r} is not a free parameter of the kernel. Ask for {choices}. A parameter that "
            "was given a value is no longer free."
        )
    if radial.dim.has(known[name]):
        raise InputError(f'{name} is part of the dimension {radial.dim}. Ask for "dim".')
    return known[name]
