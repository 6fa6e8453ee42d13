"""What a policy is shown, in one file for each kind."""
