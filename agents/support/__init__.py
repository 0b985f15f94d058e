"""What the other parts share: files, progress bars, Ray, Ctrl-C and optional dependencies."""
