"""One folder a study: its method, its result, its words and its report."""
