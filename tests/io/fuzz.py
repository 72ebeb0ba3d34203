"""Fuzz the readers of data files and the model loader for a bounded time, with fresh seeds.

python tests/io/fuzz.py [SECONDS [WORD]] runs each property whose name holds WORD for SECONDS.
"""

import faulthandler
import random
import runpy
import sys
import time
from pathlib import Path

from hypothesis import seed, settings


def main(seconds="60", word=""):
    faulthandler.enable()
    settings.register_profile("fuzz", max_examples=300, deadline=None, database=None)
    settings.load_profile("fuzz")
    for name, test in runpy.run_path(str(Path(__file__).with_name("test_any_input.py"))).items():
        if name.startswith("test_") and word in name:
            end, rounds = time.monotonic() + float(seconds), 0
            while time.monotonic() < end:
                seed(random.getrandbits(64))(test)()
                rounds += 1
            print(f"{name}: {rounds * settings().max_examples:,} inputs, no fault", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
