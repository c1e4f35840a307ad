"""The functions that make one run, such as `simulate`, and the results that they return."""
