"""From the bytes of a file to the cells of a table, with a module for each format."""
