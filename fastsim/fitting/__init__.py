"""From a history of demand to a network."""
