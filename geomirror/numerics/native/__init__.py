"""Native code for `jit=True`: SymEngine's LLVM for traced formulas, Numba for the stage loop."""
