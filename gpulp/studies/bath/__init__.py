"""Does ETAS explain Båth's law in a catalogue?"""

from gpulp.catalog.windows import Windows
from gpulp.studies.bath.study import bath
from gpulp.studies.common import spell_out_options

spell_out_options(bath, Windows)

__all__ = ["bath"]
