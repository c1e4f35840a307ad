"""The compiled core of fastsim: arrays in, arrays out. Internal; use the `fastsim` package.

Start reading at `period_loop`. `layout` describes its arrays and imports no Numba.
Its modules import each other by relative names; `wide` says why.
"""
