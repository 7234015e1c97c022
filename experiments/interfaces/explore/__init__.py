"""The what-if page: its controls, its answers from `compare`, and its server."""
