"""`python -m celoop`."""

from celoop.cli.main import main

if __name__ == "__main__":
    main()
