"""File formats, and the parsers of cells that they share."""
