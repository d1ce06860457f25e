"""What the user writes: symbols, dynamics, limits, costs and weights, checked as they come."""
