"""The control centre: the fleet, alarms, incidents, the telefonema book, and their web service."""
