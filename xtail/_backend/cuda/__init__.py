"""CUDA kernels for CuPy, written from a trace of the same formulas that every backend runs.

A block of threads takes one row through all its steps, searches included, in one launch. A row
that is too long for that has many blocks, and a launch for each long step.
"""
