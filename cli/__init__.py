"""The command line. A file holds a command, which parses, calls the library and prints."""
