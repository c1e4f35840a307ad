"""Planning by simulation. The formulas only say where to start looking."""
