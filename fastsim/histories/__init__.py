"""From a table of sales to demand by location and period."""
