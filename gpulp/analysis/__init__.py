"""What is measured on a catalogue or a series, for many realizations at once."""
