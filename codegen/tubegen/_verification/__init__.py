"""Attacking a compiled controller, and comparing it with the reference, here and on targets."""
