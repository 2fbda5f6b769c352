"""Compiled routines for nuisance fields, usable fields and the search for interfering pairs.

Every level comes from one scalar float64 routine, compiled without fast-math, so it is the same to
the last bit whichever function asks for it. Float32 and SIMD serve only to skip paths.
"""
