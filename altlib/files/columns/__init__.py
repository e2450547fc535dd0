"""From a table's raw cells to times, statuses, counts and stresses."""
