"""Built-in problems, generators and file readers."""
