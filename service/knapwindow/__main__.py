"""`python -m knapwindow`."""

from knapwindow.cli import main

if __name__ == "__main__":
    main()
