"""What every layer uses: errors, checks on values, limits, defaults, and the disk."""
