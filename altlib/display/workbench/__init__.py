"""The workbench: from a file of results to the run sheet of the next test."""
