"""The law as data and pure functions, each figure with its article."""
