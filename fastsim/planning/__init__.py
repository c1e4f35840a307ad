"""From a network to a policy. `methods` chooses between the formulas and calibration."""
