"""APSW's shell, with the functions, made safe for migrations."""
