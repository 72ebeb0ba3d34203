"""The exponential of a semicircle (Barnett, Magland and af Klinteberg 2019).

The NFFT's windows are its powers, which `gensym/summation/nfft/window.py` refines.
"""

import gensym

INTERNAL = {"_spreading_window": gensym.Kernel("exp(sqrt(1 - r^2) - 1)", dim=1, support=1)}

if __name__ == "__main__":
    print(INTERNAL["_spreading_window"].expr)
