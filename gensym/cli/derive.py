"""`gensym derive`: from a weight to a kernel, its verdict and its code."""

from pathlib import Path

import gensym
from gensym.cli import findings
from gensym.cli.destinations import check_destinations
from gensym.cli.terminal import note, show
from gensym.errors import InputError, warn
from gensym.support.checks import as_positive
from gensym.symbolic.expression import display


def run(
    weight: str,
    dim: str,
    order: int,
    support: str | None,
    method: str,
    params: list[tuple[str, str]],
    variable: str | None,
    operators: list[str],
    timeout: float,
    emit: Path | None,
    name: str | None,
    language: str | None,
    plot: Path | None,
    as_json: bool,
    latex: bool,
) -> int:
    if emit is None and (name is not None or language):
        flag = "--language" if language else "--name"
        raise InputError(f"{flag} applies to the emitted file. Add --emit DIR.")
    as_positive(timeout, "--timeout")
    check_destinations(plot)
    size = findings.dimension(dim)
    source = gensym.derive(
        weight, size, order, support=support, method=method, params=dict(params), variable=variable
    )
    k = findings.transformed(source, operators)
    if emit or plot:
        k._radial.require_numeric("--emit" if emit else "--plot")
    module = gensym.emit(k, emit, name, language or "python") if emit else None
    report = None if k._radial.parameters else gensym.verify(k, timeout=timeout)

    if as_json:
        findings.print_json(k, report, module=module and str(module))
    elif latex:
        show(display.latex(k._radial))
        note(findings.verdict(k, report))
    else:
        findings.print_text(k, report, source, operators)
    if report and not operators and 0 < report.order < order:
        warn(f"the order is {report.order}, not {order}: a moment does not converge absolutely.")
    if module:
        note(f"wrote {module}")
    if plot and report:
        from gensym.cli.kernel_plot import draw_kernel

        draw_kernel(k, report, plot)
    return 0
