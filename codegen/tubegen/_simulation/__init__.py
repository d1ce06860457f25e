"""Flying a controller in closed loop, and what came of it."""
