"""The functions and results that the root package offers. Import them from `wavepact`."""
