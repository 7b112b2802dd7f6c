"""`python tests/lowest.py` prints the lowest versions that pyproject.toml allows, for pip."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text())
    needed = (
        project["project"]["dependencies"] + project["project"]["optional-dependencies"]["cluster"]
    )
    print("\n".join(requirement.replace(">=", "==") for requirement in needed))
