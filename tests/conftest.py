import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

# SymPy and numba make so many objects that collecting at the usual rate takes a fifth of the run.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

os.environ.setdefault("MPLBACKEND", "Agg")
if "GENSYM_CACHE_DIR" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="gensym-tests-")
    os.environ["GENSYM_CACHE_DIR"] = _cache.name

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave to `.ci/run` the cases of a sweep whose arguments its `by_default` does not list."""
    for item in items:
        if mark := item.get_closest_marker("by_default"):
            case = item.callspec.params
            if not all(case[name] in listed for name, listed in mark.kwargs.items()):
                item.add_marker("ci")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread_for_each_worker():
    """The workers fill the cores, so BLAS's threads would spin while they wait for one."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        import scipy.linalg  # noqa: F401  (it loads both NumPy's BLAS and its own)

        threadpool_limits(1, "blas")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real measurements, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real measurements in ../shared/data are absent")
    return folder
