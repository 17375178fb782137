"""What follows from the fits: exponents, crossings and doubts."""
