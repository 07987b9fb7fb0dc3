"""The `pnsup` command: each module parses, calls and prints."""
