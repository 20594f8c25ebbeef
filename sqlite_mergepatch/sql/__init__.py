"""The SQL functions: their table, SQL values to and from JSON, and registration."""
