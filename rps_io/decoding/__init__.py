"""From a file's bytes to a table of cells, and from a cell's text to a number or a unit."""
