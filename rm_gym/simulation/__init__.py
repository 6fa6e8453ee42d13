"""The policy interface and the one rule for selling a request."""
