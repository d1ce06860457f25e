"""How well a controller does: its closed-loop cost beside nominal MPC's, and why it is higher."""
