"""Compactly supported generating functions, from Wendland's weight (1 − r)⁴(4r + 1)."""

import gensym

KERNELS = {
    f"wendland_{dim}d_order{order}": ("wendland_c2", dim, order)
    for dim in (1, 2, 3)
    for order in (2, 4, 6)
}

if __name__ == "__main__":
    for module, recipe in KERNELS.items():
        print(f"{module}: {gensym.derive(*recipe).expr}")
