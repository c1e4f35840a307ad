"""The files of fastsim's own formats: networks, policies and CSV output."""
