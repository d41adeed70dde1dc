"""`python -m tfsdb` is the `tfsdb` command."""

from tfsdb.cli import run

if __name__ == "__main__":
    run()
