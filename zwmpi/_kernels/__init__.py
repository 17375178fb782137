"""The compiled modules, built from cython_src/."""
