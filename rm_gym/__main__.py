"""`python -m rm_gym` is the rm-gym command."""

from rm_gym.cli import main

if __name__ == "__main__":
    main()
