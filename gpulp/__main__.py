"""`python -m gpulp` is the `gpulp` program."""

from gpulp.cli.app import main

if __name__ == "__main__":
    main()
