"""Choosing the next job from the results so far."""
