"""`gpulp demo`."""

from gpulp.cli.options import Json, with_options
from gpulp.cli.study import RUNNING, command_line, conduct


@with_options(run=RUNNING)
def demo(run: dict[str, object], as_json: Json = False) -> None:
    """Run the aftershock study on a simulated sequence that has no log-periodicity."""
    from gpulp.studies.aftershocks.demo import demo

    conduct(demo, name="demo.zarr", command=command_line("demo", [], run), run=run, as_json=as_json)
