"""Text, figures and pages. They are made from tables and JSON, and run nothing."""
