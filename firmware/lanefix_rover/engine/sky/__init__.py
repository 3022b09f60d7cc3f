"""Which satellites and signals are followed, and where the satellites are."""
