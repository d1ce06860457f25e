"""What the reference does differently if it is given readings, and not the state."""
