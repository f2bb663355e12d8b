import numba

import survolike.kernels.jit  # noqa: F401


def test_other_programs_can_still_compile_functions_without_a_module():
    made = {}
    exec("def triple(x): return 3 * x", made)
    assert numba.njit(made["triple"])(2) == 6
