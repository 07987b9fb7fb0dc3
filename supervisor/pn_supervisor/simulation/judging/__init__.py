"""Judges a run by what physically happened, and by what the control centre was told."""
