"""Reading data files, and run sheets in both directions."""
