"""Flying controllers in closed loop, and checking them."""
