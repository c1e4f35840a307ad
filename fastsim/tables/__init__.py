"""From bytes to typed cells. Nothing here knows of inventory."""
