"""The same with a finite promise."""

from ring import ring

problem = ring(loop=False)
