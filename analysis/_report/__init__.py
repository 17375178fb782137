"""The summary, LaTeX, JSON and figures."""
