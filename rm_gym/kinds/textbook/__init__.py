"""The textbook problem: each class has one price, and a sale keeps its capacity to the end.

Start with `kind.py`, which names the parts in the other files.
"""
