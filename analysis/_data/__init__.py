"""zwmpi's own samples: tabulating and resampling them."""
