"""The hot loop of a user's kernel is vector code."""

import platform
import re

import pytest

import gensym
from gensym.codegen.module import source
from gensym.runtime.kernel_loops import block_loop


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("formula", ["(3-y) exp(-y)", "log(2+y) sin(r) r^0.3 (1-r)_+^2"])
@pytest.mark.by_default(formula=["(3-y) exp(-y)"])
def test_no_scalar_call_and_packed_arithmetic(formula):
    module = {"__name__": "uncached"}
    exec(source(gensym.Kernel(formula, 2)._radial), module)
    module["kernel_sum"]([[0.0, 0.0]], [1.0], [[0.5, 0.0]], 1.0)
    (assembly,) = block_loop(module["_value_at_square"], 0).inspect_asm().values()
    assert len(re.findall(r"(fn?m(add|sub)\d+|mul)pd", assembly)) > 30
    assert not re.search(r"\$(exp|log|sin|cos|pow|erfc)\b", assembly)
    assert ("sqrt" in assembly) == ("y)" not in formula[-3:])
