"""Plumbing that every other folder may use. Nothing here knows about revenue management.

- `errors.py` defines the package's errors, words their messages and checks single values.
- `limits.py` lists the largest inputs that the package takes.
- `tracebacks.py` finds the user's own line in a traceback, and hides the package's lines.
- `arrays.py` names the array types, and turns users' numbers into checked arrays.
- `files.py` reads files within a limit, and writes them whole or not at all.
- `sheets.py` renders tables of results as text, HTML, Markdown, LaTeX and CSV.
- `terminal.py` shows progress on stderr, and makes text safe to print.
- `background.py` runs compiled work in threads, so that Ctrl-C works at once.
- `blas.py` keeps small matrix products on one thread.
- `pickling.py` pickles users' code for worker processes.
- `sources.py` fingerprints the package's source files, for the cache of compiled code.
- `version.py` holds the version number.
"""
