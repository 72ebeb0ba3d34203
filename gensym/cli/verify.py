"""`gensym verify`: the verdict on a kernel taken as it is."""

from pathlib import Path

import gensym
from gensym.cli import findings, range_findings
from gensym.cli.destinations import check_destinations
from gensym.errors import InputError

_STATUS = {"proved": 0, "disproved": 1, "undecided": 3}


def run(
    formula: str,
    dim: str,
    support: str | None,
    params: list[tuple[str, str]],
    variable: str | None,
    operators: list[str],
    timeout: float,
    plot: Path | None,
    as_json: bool,
    varied: str | None,
) -> int:
    check_destinations(plot)
    source = gensym.Kernel(
        formula, findings.dimension(dim), support=support, params=dict(params), variable=variable
    )
    k = findings.transformed(source, operators)
    if varied is not None:
        if plot:
            raise InputError("--plot draws one kernel, and --range asks about many. Drop one.")
        return range_findings.run(k, varied, timeout, as_json)
    k._radial.require_numeric("a verdict")
    report = gensym.verify(k, timeout=timeout)
    if as_json:
        findings.print_json(k, report)
    else:
        findings.print_text(k, report, source, operators)
    if plot:
        from gensym.cli.kernel_plot import draw_kernel

        draw_kernel(k, report, plot)
    return _STATUS[report.spd.status]
