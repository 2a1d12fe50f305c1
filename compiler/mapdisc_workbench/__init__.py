"""What uses both the compiler and the runtime: the demo and the study. Private to mapdisc."""
