"""`compile --like`: keeps what an older disc has wherever the roads allow, so that a patch between the two is small."""
