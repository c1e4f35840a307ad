"""Mathematics that knows nothing of inventory."""
