"""The plant with a delay, without end."""

from late import late

problem = late(receding=True)
