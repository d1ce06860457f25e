"""Plants that several tests use."""
