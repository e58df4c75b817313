"""From a table of text to prices and their problems."""
