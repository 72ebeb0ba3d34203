"""Laguerre–Gaussians, from the weight exp(−r²) (Fasshauer 2003, Table 1)."""

import gensym

KERNELS = {
    f"laguerre_gaussian_{dim}d_order{order}": ("gaussian", dim, order)
    for dim in (1, 2, 3)
    for order in (2, 4, 6)
}

if __name__ == "__main__":
    for module, recipe in KERNELS.items():
        print(f"{module}: {gensym.derive(*recipe).expr}")
