"""The telefonema book."""
