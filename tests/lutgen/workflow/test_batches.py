"""How cases are shared out, and how they count towards a build's progress."""

import pytest

from lutgen.planning.plan import Plan
from lutgen.planning.stage import Stage
from lutgen.workflow import steps
from lutgen.workflow.estimate import Tally
from lutgen.workflow.work import Work


def plan_of(*stages):
    """Each stage is a count of cases, and the seconds that one takes."""
    named = [Stage(f"s{i}", {"case": range(count)}, dict, seconds) for i, (count, seconds) in enumerate(stages)]
    return Plan(named, dict, 0, [], {})


def test_a_tiny_build_is_one_job():
    assert list(plan_of((50, 0.1), (3, 0.4)).batches) == ["decks/0000"]


def test_batches_shorten_towards_the_end_and_hold_each_case_once():
    batches = list(plan_of((6000, 0.1)).batches.values())
    sizes = [piece.stop - piece.start for (piece,) in batches]
    assert sizes[0] > 4 * sizes[-1] > 4 * 20
    assert sizes[:-1] == sorted(sizes[:-1], reverse=True)
    assert [case for (piece,) in batches for case in range(piece.start, piece.stop)] == list(range(6000))


def test_a_case_counts_by_its_cost(tmp_path):
    plan, work = plan_of((100, 0.01), (1, 3.0)), Work(tmp_path)
    tally, marks = Tally(work, plan, cores=1), work.progress_file("decks/0000")
    marks.parent.mkdir(parents=True)
    marks.write_bytes(b"." * 100)
    cheap_cases, words = tally.count()
    marks.write_bytes(b"." * 101)
    all_cases, _ = tally.count()
    assert (cheap_cases / all_cases, words) == (pytest.approx(0.25), "100 of 101 runs")
    assert all_cases < 1  # assembling takes time too


def test_a_models_warning_in_any_batch_reaches_the_manifest(tmp_path):
    work = Work(tmp_path)
    work.state = {"batches": ["decks/0000", "decks/0001"], "manifest": {"warnings": ["planned"]}}
    for batch, code in zip(work.state["batches"], ("06", "02"), strict=True):  # 06 is an expected one
        runs = {f"gas/all/0/SBDART_WARNING.{code}": f"warning {code}\nits deck"}
        work.save_batch(batch, {}, runs, steps._warnings_in(runs))
    assert steps._manifest(work)["warnings"] == ["planned", "SBDART: warning 02"]
