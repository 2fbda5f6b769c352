"""Set-up of the compiled kernels: numba, the disk cache, threads and SIMD.

Only `compiler` and `simd` import numba.
"""
