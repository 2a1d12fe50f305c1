"""What compiler and runtime share: the layout of the disc, its codecs, and the errors. Private to mapdisc."""
