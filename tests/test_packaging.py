"""What a wheel holds."""

import subprocess
import sys
import tomllib
from pathlib import Path

import gensym

ROOT = Path(__file__).parent.parent


def test_every_package_is_listed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("gensym/**/__init__.py")}
    assert set(listed) == found | {"gensym.generated"}


def test_every_public_name_loads():
    assert set(gensym._HOMES) <= set(gensym.__all__)
    assert all(hasattr(gensym, name) for name in dir(gensym))


def test_a_checkout_uses_its_own_generated_modules():
    # Without site, no editable install can point the way.
    program = "import gensym.generated._index as index; print(index.__file__)"
    done = subprocess.run([sys.executable, "-S", "-c", program], cwd=ROOT, capture_output=True)
    assert Path(done.stdout.decode().strip()) == ROOT.resolve() / "generated" / "_index.py"
