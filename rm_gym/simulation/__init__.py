"""One episode: selling, leaving, settling and regret; and the policy interface."""
