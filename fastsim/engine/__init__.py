"""The Monte Carlo engine: policies and settings in, estimates out. Start at `simulator`."""
