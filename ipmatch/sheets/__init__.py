"""Spreadsheets: from a grid of cells, through a reading, to an instance."""
