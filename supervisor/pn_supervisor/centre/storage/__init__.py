"""The centre's database, on SQLite or PostgreSQL."""
