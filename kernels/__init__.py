"""The compiled core of fastsim: arrays in, arrays out. Internal; use the `fastsim` package.

Start reading at `period_loop`. `layout` describes its arrays and imports no Numba.
Imports within the package must be relative; `wide` says why.
"""
