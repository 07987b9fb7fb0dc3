"""The supervisor and the plant together, in virtual time."""
