"""The parts of `python -m zwmpi.show`: choosing a sample, its picture and its text."""
