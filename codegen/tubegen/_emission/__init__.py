"""Writing the C project, and compiling it."""
