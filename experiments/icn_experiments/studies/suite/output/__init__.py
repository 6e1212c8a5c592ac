"""A report as tables, pictures and files."""
