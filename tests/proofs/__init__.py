"""Proofs by Gappa and Sollya about the runtime's arithmetic. docs/proofs.md describes them."""
