"""From a file of any format to a table of raw cells under their headers."""
