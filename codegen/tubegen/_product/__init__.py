"""What tubegen makes of a problem: a loaded controller, or a project with its self-test."""
