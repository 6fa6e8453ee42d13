"""Built-in problems, generators, and opening a problem by its name or file."""
