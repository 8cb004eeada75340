"""Machine code for the CPU, written as LLVM's vector IR and compiled when first needed.

The kernels here put one row of a batch in each lane of a vector, so that they read as scalar code
for one row, and no row can affect another.
"""
