"""The rules for capacity that comes back."""
