"""The examples of docs/edc.md, as they are printed."""

import re
import subprocess
import sys
from pathlib import Path

from app.accounts import tokens
from tests.support.servers import environment, serving

GUIDE = (Path(__file__).parents[2] / "docs" / "edc.md").read_text()


def test_the_examples_run(unit, database_url):
    unit.start()
    token = tokens.create_token(unit.database, "edc", tokens.NewToken(trial="t"))
    programs = {"sh": ["bash", "-e"], "python": [sys.executable]}
    with serving(database_url, "--no-jobs") as server:
        settings = environment(SITE=server.url, TOKEN=token, TRIAL="t", no_proxy="127.0.0.1")
        outputs = [
            subprocess.run(
                programs[language], input=code, env=settings, text=True, capture_output=True
            )
            for language, code in re.findall(r"```(sh|python)\n(.*?)```", GUIDE, re.DOTALL)
        ]
    assert [(each.returncode, each.stderr) for each in outputs] == [(0, "")] * 2
    assert outputs[0].stdout.endswith('{"recorded":1,"corrected":1,"unchanged":0}')
    assert outputs[1].stdout.splitlines() == [
        "patient_enrolled A-17 0",
        "patient_enrolled A-18 1",
        "outcome_recorded A-17 0",
        "outcome_recorded A-17 0",
        "outcome_recorded A-18 1",
    ]
