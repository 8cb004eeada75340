"""Record what a function of arrays computes, as a graph that a code generator can read.

Only what depends on the traced inputs is recorded. The rest, such as log(k / n), is computed by
NumPy as the function runs, and enters the graph as constants.
"""
