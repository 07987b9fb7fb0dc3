"""A simulated railway, to try the supervisor against in virtual or in real time."""
