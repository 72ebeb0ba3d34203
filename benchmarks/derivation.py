"""The time to derive each weight of the test corpus, at orders 2 to 8 in dimensions 1 to 5.

Every derivation starts with SymPy's cache and gensym's own emptied.
"""

import runpy
import statistics
import sys
import time
from pathlib import Path

from harness import QUICK
from sympy.core.cache import clear_cache

from gensym.symbolic.moments.derivation import derive

CORPUS = runpy.run_path(str(Path(__file__).parents[1] / "tests/symbolic/corpus.py"))["CORPUS"]


def forget() -> None:
    clear_cache()
    for name, module in list(sys.modules.items()):
        for member in vars(module).values() if name.startswith("gensym.symbolic") else ():
            if hasattr(member, "cache_clear"):
                member.cache_clear()


def main() -> None:
    weights = CORPUS[::10] if QUICK else CORPUS
    seconds = []
    for weight in weights:
        exact, first = 0, len(seconds)
        for dim, order in weight.cases():
            forget()
            start = time.process_time()
            exact += derive(weight.formula, dim, order, support=weight.support).exact
            seconds.append(time.process_time() - start)
        own = seconds[first:]
        print(f"{weight.name:28} {exact:2} of {len(own):2} exact, slowest {max(own):5.2f} s")
    print(
        f"{len(seconds)} derivations from {len(weights)} weights: "
        f"median {statistics.median(seconds):.3f} s, slowest {max(seconds):.2f} s of CPU time"
    )


if __name__ == "__main__":
    main()
