"""The command line: options, progress and printing. No science lives here."""
