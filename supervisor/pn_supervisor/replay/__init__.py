"""Runs a journal or a foreign log through the logic, and reports on it."""
