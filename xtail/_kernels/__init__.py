"""Numerical building blocks: order statistics, cumulative moments, sums at many anchors, roots.

Arrays here have three axes: the rows of the batch, the probabilities asked for, and the ranks.
An axis of length 1 stands for all of its positions.
"""
