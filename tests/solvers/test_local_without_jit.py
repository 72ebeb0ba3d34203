"""MLS and PartitionOfUnity give the same results when numba's compiler is switched off."""

import os
import subprocess
import sys

import numpy as np
import pytest

SCRIPT = """
import sys, warnings
import numpy as np
from gensym import MLS, GensymWarning, PartitionOfUnity

warnings.simplefilter("error")
warnings.simplefilter("ignore", GensymWarning)
random, results = np.random.default_rng(0), {}
line = np.linspace(0, 1, 30)[:, None]
layouts = {
    "plane": random.random((90, 2)),
    "one site": np.ones((1, 1)),
    "copies": np.repeat(line[::6], 30, axis=0),
    "flat": line * [1, 2],
    "outlier": np.vstack([line, [1e30]]),
    "rounding": np.vstack([line, 1 + np.arange(1, 40)[:, None] * 2.0**-52]),
}
for layout, X in layouts.items():
    inside = random.random((3, X.shape[1]))
    far = np.outer([50, 9e153, 1e200], np.eye(X.shape[1])[0])
    targets = np.vstack([inside, X[:2], far])
    for model in [
        MLS(degree=2, neighbors=16),
        MLS("gaussian", degree=0, scale=0.05),
        MLS(scale=1e-200),
        MLS(scale=1e200),
        PartitionOfUnity("linear"),
    ]:
        model.fit(X, np.sin(X.sum(axis=1)))
        results[f"{layout} {model}"] = np.column_stack(
            [model.predict(targets), model.gradient(targets)]
        )
np.savez(sys.argv[1], **results)
"""


@pytest.mark.ci
def test_plain_python_agrees_with_compiled_code(tmp_path):
    for disabled in "01":
        environment = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        subprocess.run(
            [sys.executable, "-c", SCRIPT, tmp_path / disabled], env=environment, check=True
        )
    with np.load(tmp_path / "0.npz") as compiled, np.load(tmp_path / "1.npz") as plain:
        for case, expected in compiled.items():
            np.testing.assert_allclose(plain[case], expected, 1e-6, 1e-8, err_msg=case)
