"""What capacity is worth: net demand, value tables and marginal values."""
