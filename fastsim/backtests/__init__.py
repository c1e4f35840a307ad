"""Planning on the earlier part of a history, and playing the plan on the later part."""
