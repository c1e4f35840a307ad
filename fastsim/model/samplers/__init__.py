"""Demand distributions, and the tables from which the kernel draws them."""
