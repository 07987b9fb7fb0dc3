"""The web application: its gate, its errors, and what routes and pages depend on."""
