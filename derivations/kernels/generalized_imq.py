"""Generalised inverse multiquadrics, from the weight (1 + r²)^−(2d+s) at order 2d + 2."""

import gensym

KERNELS = {
    f"generalized_imq_{dim}d_order{order}": ("generalized_imq", dim, order)
    for dim in (1, 2, 3)
    for order in (2, 4, 6)
}

if __name__ == "__main__":
    for module, recipe in KERNELS.items():
        print(f"{module}: {gensym.derive(*recipe).expr}")
