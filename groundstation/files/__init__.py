"""Reading text as people save it, and writing it so that a crash loses nothing."""
