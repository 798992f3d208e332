"""Reference values, each with its source. An R script writes the JSON file of the same name."""

import json
from pathlib import Path
from typing import Any


def cases(file: str, name: str) -> Any:
    return json.loads((Path(__file__).parent / f"{file}.json").read_bytes())[name]
