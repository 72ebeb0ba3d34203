import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

os.environ.setdefault("MPLBACKEND", "Agg")
if "GENSYM_CACHE_DIR" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="gensym-tests-")
    os.environ["GENSYM_CACHE_DIR"] = _cache.name

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real measurements, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real measurements in ../shared/data are absent")
    return folder
