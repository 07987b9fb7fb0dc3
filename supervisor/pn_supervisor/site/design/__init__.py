"""The design check: whether a valid site file describes a lawful and workable crossing."""
