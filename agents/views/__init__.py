"""What users' code is shown."""
