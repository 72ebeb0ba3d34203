"""The names that an emitted file cannot have, in each language."""

import keyword
import re
import sys

_C_KEYWORDS = """
alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept
const const_cast consteval constexpr constinit continue decltype default delete do double
dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable
namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast
struct switch template this thread_local throw true try typedef typeid typename typeof union
unsigned using virtual void volatile wchar_t while xor xor_eq
"""
_C_HEADERS = """
alloca assert complex ctype cuda cuda_runtime endian errno features fenv float inttypes iso646
limits locale malloc math memory omp pthread sched setjmp signal stdalign stdarg stdatomic stdbool
stddef stdint stdio stdlib stdnoreturn string strings tgmath threads time uchar unistd wchar wctype
"""
_FORTRAN_KEYWORDS = """
abstract allocatable allocate associate block call case character class close common complex
contains continue cycle data deallocate dimension do elemental else elseif end enddo endif entry
enum equivalence exit external forall format function goto if implicit import include integer intent
interface intrinsic logical module namelist nullify only open optional parameter pointer precision
print private procedure program protected public pure read real recursive result return save select
sequence stop submodule subroutine target then type use value volatile where while write
"""
_FORTRAN_INTRINSICS = """
abs achar acos acosh adjustl adjustr aimag aint all allocated anint any asin asinh associated atan
atan2 atanh bessel_j0 bessel_j1 bessel_jn bessel_y0 bessel_y1 bessel_yn bit_size btest ceiling char
cmplx conjg cos cosh count cpu_time cshift date_and_time dble digits dim dot_product dprod eoshift
epsilon erf erfc erfc_scaled exp exponent findloc floor fraction gamma huge hypot iachar iall iand
iany ibclr ibits ibset ichar ieee_arithmetic ieee_exceptions ieee_features ieor index int ior ishft
iso_c_binding iso_fortran_env kind lbound len len_trim log log10 log_gamma matmul max maxexponent
maxloc maxval merge min minexponent minloc minval mod modulo move_alloc nearest nint norm2 not null
pack parity present product radix random_number random_seed range rank repeat reshape rrspacing
scale scan selected_int_kind selected_real_kind set_exponent shape sign sin sinh size spacing spread
sqrt storage_size sum system_clock tan tanh tiny transfer transpose trim ubound unpack verify
"""
_FORTRAN_MODULE = "dp sp int32 int64 real32 real64 inf_dp nan_dp nan_sp"

_LONGEST_FORTRAN = 63 - len("_second_derivative_f")


def python_objection(name: str) -> str:
    """Why a name cannot be used, or "" if it can."""
    usable = name.isidentifier() and name.isascii() and not name.startswith("__")
    if not usable or keyword.iskeyword(name):
        return "it must be a Python identifier"
    if name in sys.stdlib_module_names or name in ("numpy", "numba", "llvmlite", "gensym"):
        return f"a file named {name}.py would hide the module {name}"
    return ""


def c_objection(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        return "it must be a C identifier, without the reserved underscore at an end or doubled"
    if name in _C_KEYWORDS.split():
        return "it is a keyword of C or C++"
    if name.lower() in _C_HEADERS.split():
        return f"a file named {name}.h would hide <{name.lower()}.h>"
    return ""


def fortran_objection(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        return "it must be a Fortran name, which starts with a letter"
    if len(name) > _LONGEST_FORTRAN:
        return (
            f"it may have {_LONGEST_FORTRAN} characters, so that no name in the module exceeds 63"
        )
    if name.lower() in f"{_FORTRAN_KEYWORDS} {_FORTRAN_INTRINSICS} {_FORTRAN_MODULE}".split():
        return "it is a keyword, an intrinsic or a kind in Fortran, which ignores case"
    return ""
