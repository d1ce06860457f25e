"""The method in NumPy, written to be read beside the paper.

It ignores rounding, so it is the yardstick for the C and not itself a guarantee.
"""
