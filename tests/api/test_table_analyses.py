"""Uploaded tables: reading them, refusing what cannot be fitted, and running the job."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from app.analyses.table_files import read_dataset
from app.errors import Invalid
from app.store import jobs
from app.worker.kinds import carry_out
from tests.support.analyzing import CREAM, QUICK, analyze, csv, example, fit, upload
from tests.support.unit import ok, refused

DATA = {
    "y": [1, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1],
    "score": [3.5, 1, 4, 1.5, 9, 2, 6, 5, 3, 5.5, 8, 9],
    "arm": ["a", "b"] * 6,
    "site": ["N"] * 6 + ["S"] * 6,
    "age": [30, 41, 52, 63, 34, 45, 56, 67, 38, 49, 50, 61],
}
ARMS = {"arm": "arm", "control": "a"}


@pytest.mark.parametrize(
    "data",
    [
        "dose,sex\n1.5,f\n2,m\n",
        "dose;sex\r\n1,5;f\r\n2,0;m\r\n",
        "Exported on Monday,\n\ndose,sex,\n1.5, f ,\n\n2,m,\n",
        "dose\tsex\n1.5\tf\n2\tm".encode("utf-16"),
    ],
)
def test_a_table_is_read_however_it_was_saved(data):
    dose, sex = read_dataset(data if isinstance(data, bytes) else data.encode())[0].columns
    assert (dose.name, [dose.numbers[cell] for cell in dose.cells]) == ("dose", [1.5, 2])
    assert (sex.is_numeric, sex.cells) == (False, ["f", "m"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4\n", "No row of headings"),
        ("f,yes\nm,no\nf,no\n", "row 3: .* one row of headings"),
        ("a,b\n1,2\n3\n", "row 3: .* Has 1 values"),
        ("a b,A_B\n1,2\n", "Several columns"),
        ("a,b\n1,2\nTotal,2\n", "row 3: .* sums up"),
        ("a;b\n1,5;2\n2;1.250\n", "row 3: b: .* thousands"),
        ("a,b\n1,x\x00\n", "control characters"),
        ("a\n" + "1\n" * 50_001, "limit is 50,000 rows"),
        (",".join(f"c{i}" for i in range(201)), "limit of 200"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(Invalid, match=cause):
        read_dataset(data.encode())


def test_what_cannot_be_fitted_is_refused_by_name(unit):
    more = {
        "same": [7] * 12,
        "months": [12 * age + 1 for age in DATA["age"]],
        "region": ["up"] * 6 + ["down"] * 6,
        "gaps": [1, "", 3, "NA", 5, 6, 7, 8, 9, 1, 2, 3],
        "lab": [1, 2, "<5", 4, 5, 6, 7, 8, 9, 1, 2, 3],
        "state": ["dead", "alive"] * 6,
        "id": list("abcdefghijkl"),
        "high": [10 * y + k % 3 for k, y in enumerate(DATA["y"])],
    }
    listed = upload(unit, csv(**DATA, **more))
    for asked, field, cause in [
        ({"covariates": ["same"]}, "covariates", "same is constant: 7"),
        ({"covariates": ["age", "score", "months"]}, "covariates", "months is collinear with age:"),
        ({"outcome": "score", "site": "site", "covariates": ["region"]}, "covariates", "with site"),
        ({"outcome": "months", "covariates": ["age"]}, "outcome", "follows exactly from age"),
        ({"outcome": "same"}, "outcome", "the same for all 12 rows"),
        ({"covariates": ["gaps"]}, "leave_out_missing", "gaps is missing for rows 3, 5."),
        ({"outcome": "gaps"}, "leave_out_missing", "gaps is missing for rows 3, 5."),
        ({"covariates": ["lab"]}, "covariates", "in row 4. “<5” is not a number"),
        ({"covariates": ["weight"]}, "covariates", "no column “weight”"),
        ({"covariates": ["Y"]}, "covariates", "used twice"),
        ({"covariates": ["id", "age"]}, "covariates", "need at least 13 rows"),
        ({"outcome": "state"}, "event", "alive or dead"),
        ({"outcome": "score", "model": "logistic"}, "outcome", "needs two values"),
        ({"arm": "arm"}, "control", "Give both"),
        ({"arm": "arm", "control": "c"}, "control", "not a value of arm: a, b"),
        ({**ARMS, "varying_effect": True}, "varying_effect", "site effects"),
        ({"covariates": ["high"], "priors": "vague"}, "priors", "Complete separation"),
        ({"draws": 50_001}, "draws", "50000"),
    ]:
        reply = unit.statistician.post(listed, json={"outcome": "y"} | asked)
        assert refused(reply, 422) == [field], asked
        assert cause in reply.json()["detail"]
    assert unit.sql("SELECT id FROM jobs") == []


def test_too_many_draws_for_the_sites_are_refused_with_the_limit(unit):
    listed = upload(unit, csv(y=[0, 1, 1] * 400, site=[*range(400)] * 3))
    reply = unit.statistician.post(listed, json={"outcome": "y", "site": "site", "draws": 7000})
    assert refused(reply, 422) == ["draws"]
    assert "6,203 draws" in reply.text  # ten million over 4 chains of 403 parameters


def test_rows_are_left_out_only_on_request_and_then_listed(unit):
    holed = DATA | {"age": ["", *DATA["age"][1:]], "score": [*DATA["score"][:-1], "n/a"]}
    asked = {"outcome": "score", "covariates": ["age"]}
    results = fit(unit, csv(**holed), **asked, leave_out_missing=True)
    listed = [(each["columns"], each["rows"]) for each in results["left_out"]]
    assert (results["patients"], listed) == (10, [(["score"], [13]), (["age"], [2])])
    slope = stats.linregress(DATA["age"][1:-1], DATA["score"][1:-1]).slope
    assert results["parameters"][1]["mean"] == pytest.approx(slope)


def test_separation_is_named_and_the_default_priors_survive_it(unit):
    rare = ["yes" if k in {0, 3} else "no" for k in range(12)]
    hidden = [age + y for age, y in zip(DATA["age"], DATA["y"], strict=True)]
    listed = upload(unit, csv(**DATA, rare=rare, hidden=hidden))
    results = analyze(unit, listed, outcome="y", covariates=["rare"], seed=1, draws=500)["results"]
    [remark] = results["cautions"]
    assert (remark["columns"], remark["rows"]) == (["rare"], [2, 5])
    assert remark["message"].startswith("Quasi-complete separation")
    assert results["converged"]
    assert 0 < results["parameters"][1]["mean"] < 5
    jointly = analyze(unit, listed, outcome="y", covariates=["age", "site", "hidden"], **QUICK)
    [remark] = jointly["results"]["cautions"]
    assert (remark["columns"], remark["count"]) == (["age", "hidden"], 12)


def test_spellings_are_merged_and_a_stray_one_is_pointed_out(unit):
    arms = ["a", "B", "A", "b", "a.", *DATA["arm"][5:]]
    results = fit(unit, csv(**DATA | {"arm": arms}), outcome="score", **ARMS)
    assert [each["arm"] for each in results["comparisons"]] == ["a.", "B"]
    assert [(each["kind"], each["rows"]) for each in results["cautions"]] == [("lone", [6])]


def test_codings_events_and_numbered_categories_mean_what_they_say(unit):
    def parameters(y, **asked):
        data = csv(**DATA | {"y": y, "site": [10, 9, 9] * 4})
        asked |= {"outcome": "y", "covariates": ["site"], "categorical": ["site"]}
        return fit(unit, data, **asked, **QUICK)["parameters"]

    expected = parameters(DATA["y"])
    assert expected[1]["name"] == "site: 10 against 9"
    mixed = [("No", "1.0", "false", "yes")[y + k % 2 * 2] for k, y in enumerate(DATA["y"])]
    assert parameters(mixed) == expected
    assert parameters([1 - y for y in DATA["y"]], event="0") == expected
    assert parameters([("alive", "dead")[y] for y in DATA["y"]], event="Dead") == expected


def test_the_direction_decides_which_arm_is_called_better(unit):
    listed, asked = upload(unit, csv(**DATA)), {"outcome": "score", "site": "site", **ARMS}
    unstated, lower = (
        analyze(unit, listed, **asked, higher_is_better=higher)["results"]
        for higher in (None, False)
    )
    [comparison] = lower["comparisons"]
    assert comparison["effect"]["mean"] == pytest.approx((24 - 33.5) / 6)
    assert comparison["prob_better"] == 1 - comparison["effect"]["prob_positive"] > 0.5
    assert [s["observed"]["value"] for s in comparison["sites"]] == pytest.approx([-4, 2.5 / 3])
    assert "Values below 0 favour b" in lower["summary"][0]
    assert unstated["comparisons"][0]["prob_better"] is None
    assert "better" not in unstated["summary"][0]


def test_a_short_fit_says_that_it_has_not_converged(unit):
    results = fit(unit, example("cream"), **CREAM | QUICK)
    assert not results["converged"]
    assert results["convergence"].startswith("This fit has not converged")
    third, fifth = (results["comparisons"][0]["sites"][j] for j in (2, 4))
    assert (third["events"], third["patients"]) == ([7, 14], [19, 19])
    half = 1.959964 * np.sqrt(1 / 7 + 1 / 12 + 1 / 14 + 1 / 5)  # Woolf (1955)
    assert third["observed"]["interval"] == pytest.approx(np.log(4.8) + np.array([-half, half]))
    assert np.exp(fifth["observed"]["value"]) == pytest.approx(6.5 / 11.5 / (0.5 / 12.5))


def test_a_table_and_its_analyses_are_their_owner_s_alone_and_go_together(unit):
    listed = upload(unit, csv(**DATA))
    table, other = listed.removesuffix("/analyses"), unit.api("other")
    one = f"{listed}/{analyze(unit, listed, outcome='score')['id']}"
    for method, path in [
        *(("GET", path) for path in (table, listed, one)),
        *(("DELETE", path) for path in (table, one)),
        *(("POST", path) for path in (listed, f"{one}/cancel")),
    ]:
        refused(other.request(method, path, json={"outcome": "score"}), 404)
    assert [ok(each.get("/tables"))["total"] for each in (other, unit.statistician)] == [0, 1]
    refused(unit.statistician.post(f"{one}/cancel"), 409)
    ok(unit.statistician.delete(one), 204)
    waiting = ok(unit.statistician.post(listed, json={"outcome": "y"}), 202)["id"]
    assert ok(unit.statistician.post(f"{listed}/{waiting}/cancel"))["status"] == "cancelled"
    assert [each["id"] for each in ok(unit.statistician.get(listed))["items"]] == [waiting]
    ok(unit.statistician.delete(table), 204)
    assert unit.sql("SELECT id FROM jobs UNION SELECT id FROM uploads") == []


def test_an_interrupted_fit_goes_on_to_the_same_results(unit):
    listed, asked = upload(unit, example("cream")), CREAM | QUICK
    expected = analyze(unit, listed, **asked)["results"]
    assert analyze(unit, listed, **asked | {"seed": 2})["results"] != expected
    job = f"{listed}/{ok(unit.statistician.post(listed, json=asked), 202)['id']}"
    for stop in 0.3, 0.9:
        lease = jobs.claim(unit.database, timedelta(minutes=1))

        def advance(progress, lease=lease, stop=stop):
            jobs.Lease.advance(lease, progress)
            if progress > stop:
                lease.release()
                raise jobs.Interrupted

        lease.advance = advance
        with ThreadPoolExecutor(2) as executor, pytest.raises(jobs.Interrupted):
            carry_out(lease, executor, 2)
        assert stop < ok(unit.statistician.get(job))["progress"] < 1
        assert len(unit.sql("SELECT name FROM job_parts")) >= 10 * stop
    unit.run_jobs()
    assert ok(unit.statistician.get(job))["results"] == expected
