"""Does ETAS explain Båth's law in a catalogue?"""

from gpulp.studies.bath.study import bath

__all__ = ["bath"]
