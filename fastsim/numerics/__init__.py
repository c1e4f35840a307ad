"""Mathematics that both the formulas and the samplers need."""
