"""Results in words and small tables, which the terminal and the report both show."""
