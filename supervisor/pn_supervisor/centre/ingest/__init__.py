"""The work that goes on with nobody asking: the broker, the records and the timers."""
