"""Results to files: a page of plain blocks, its two renderings, and the folder that holds them."""
