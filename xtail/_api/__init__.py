"""The public functions: check the arguments, order the sample, choose k, estimate, and report."""
