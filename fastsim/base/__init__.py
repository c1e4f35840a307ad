"""What every layer uses: errors, checks on values, limits, defaults, the machine and the disk."""
