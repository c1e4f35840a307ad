"""Many scenarios, saved in a folder as they finish."""
