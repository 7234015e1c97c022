"""Reports: one HTML file, and its figures."""
