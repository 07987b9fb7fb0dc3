"""The site file: loading it and checking its design."""
