import csv
import re

import pytest


@pytest.fixture
def get(unit):
    browser = unit.browser("statistician")
    return lambda name, query: browser.get(f"/calculators/{name}", params=query)


def words(response, status=200):
    assert response.status_code == status
    return " ".join(re.sub(r"<[^>]+>", "", response.text).split())


def test_the_pages_start_with_a_plan(get):
    for name in ("sprt", "triangular"):
        response = get(name, {})
        assert "The one-sided type I error is 0.0" in words(response)
        assert response.text.count('role="img"') == 3
        assert "notice warn" not in response.text


def test_walds_test_is_monitored_for_each_outcome(get):
    page = words(get("sprt", {"binary.observations": "1 1 1, 1 1\n1 0 0"}))
    assert "Stop for efficacy. The path first reached a bound at patient 6." in page
    assert "2 more patients came after the stop" in page
    query = {"outcome": "matched_pairs", "matched_pairs.observations": "01 11 01", "max_size": 2}
    page = words(get("sprt", query))
    assert "Stop for futility. The test reached its maximum size" in page
    assert "below the 0.9 asked for" in page
    query = {"continuous.alternative_mean": -5, "continuous.observations": "-3.5 2"}
    page = words(get("sprt", {"outcome": "continuous", **query}))
    assert "Continue." in page
    assert "Efficacy means a lower mean" in page
    assert "Efficacy, at or below" in page


def test_the_triangle_is_monitored_by_counts_or_scores(get):
    assert "Stop for efficacy" in words(get("triangular", {"counts": "8 20 13 20\n15 50 35 50"}))
    query = {"outcome": "time_to_event", "given": "scores", "scores": "1 10\n-9 20"}
    page = words(get("triangular", query))
    assert "Stop for futility. The path first reached a bound at look 2." in page
    assert "log hazard ratio below 0" in page


def test_every_table_downloads(get):
    for name, query in (
        ("sprt", {"binary.observations": "1"}),
        ("triangular", {"counts": "1 2 3 4"}),
    ):
        page = get(name, query).text
        tables = re.findall(r"csv=(\w+)", page)
        assert len(tables) == page.count("<table>") > 3
        for table in tables:
            rows = list(csv.reader(get(name, query | {"csv": table}).text.splitlines()))
            assert len(rows[0]) == len(rows[1])


def test_a_fault_is_shown_and_what_was_typed_is_kept(get):
    for name, query, message in [
        ("sprt", {"binary.alternative_rate": "0.2"}, "must differ"),
        ("sprt", {"binary.observations": "1 yes"}, "valid integer"),
        ("sprt", {"outcome": "matched_pairs", "matched_pairs.observations": "011"}, "at most 2"),
        ("sprt", {"outcome": "continuous", "continuous.observations": "nan"}, "finite"),
        ("sprt", {"outcome": "other"}, "Choose one of"),
        ("triangular", {"counts": "1 2 3"}, "Look 1 needs 4 numbers"),
        ("triangular", {"given": "scores", "scores": "1 2\n1 2"}, "Look 2 needs a greater"),
    ]:
        response = get(name, query)
        assert message in words(response, 422)
        assert all(value in response.text for value in query.values() if value != "other")
