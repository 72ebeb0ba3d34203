"""The catalogue's named kernels, taken as they are."""

import gensym
from gensym.symbolic.formula.catalogue import ENTRIES

KERNELS = {name: (name, entry.dim, None) for name, entry in ENTRIES.items()}

if __name__ == "__main__":
    for name, dim, _ in KERNELS.values():
        print(f"{name}: {gensym.Kernel(name, dim).expr}")
