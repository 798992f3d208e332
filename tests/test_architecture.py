"""Code outside a method's or an outcome's own folder does not ask which one a design has."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ASKS = re.compile(
    r"monitoring\.(by_z|by_replays|posterior|sprt|means_test|single_arm|seeks_best)\b(?![.\"])"
    r"|monitoring\.method\s*(==|!=|in\b)"
    r"|(design|trial)\.outcome\.(kind|truth)\s*(==|!=|in\b)\s*[\"({]"
    r"|(if|not|and|or) (\w+\.)?design\.(growth|max_events|max_information)\b"
    r"|isinstance\((\w+\.)?design\.outcome"
)
# What runs, plans or shows any trial. The design document and its form are where one is chosen.
SHARED = [
    "app/interim",
    "app/trials",
    "app/planning",
    "app/analyses",
    "app/api",
    "app/web",
    "templates",
]
OWN = "methods", "outcomes", "calculators"


@pytest.mark.parametrize("folder", SHARED)
def test_shared_code_asks_for_no_particular_method_or_outcome(folder):
    asking = [
        f"{path.relative_to(ROOT)}: {found[0]}"
        for path in (ROOT / folder).rglob("*")
        if path.suffix in {".py", ".html"} and path.parent.name not in OWN
        for found in ASKS.finditer(path.read_text(encoding="utf-8"))
    ]
    assert asking == []
