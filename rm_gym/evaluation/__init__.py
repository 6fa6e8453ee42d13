"""Playing policies on shared episodes, in chunks and on workers."""
