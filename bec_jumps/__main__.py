"""`python -m bec_jumps` is the command line."""

from .cli.app import program

if __name__ == "__main__":
    raise SystemExit(program())
