"""Two results files, on the samples that they share."""
