"""The plant with a delay, whose input changes in the middle of a step."""

from late import late

problem = late(delay=1.5)
