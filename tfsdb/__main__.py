"""`python -m tfsdb` is the `tfsdb` command."""

from tfsdb.cli import main

if __name__ == "__main__":
    main(prog_name="tfsdb")
