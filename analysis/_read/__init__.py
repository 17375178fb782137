"""From files to data sets, with one module for each format."""
