"""What compiler and runtime share: the format of the disc, users' files, and the errors. Private to mapdisc."""

__version__ = "1.0.0"  # of the whole project, whose parts are released together
