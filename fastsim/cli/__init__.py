"""The command line: flags in, one call, print."""
