"""The symbolic model: the one thing that the generated C and the Python reference share."""
