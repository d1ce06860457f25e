"""The offline design: scaling, feedback weights and the first plan."""
