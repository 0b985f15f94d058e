"""A reader for each kind of file that users bring. None knows of scenarios or of the other files."""
