"""How long a build will take, and how far it has come. Each case counts by its planned cost."""

import sys

from lutgen.planning.plan import Plan
from lutgen.workflow.work import Work

# In seconds, on the machine that the stages' costs were measured on.
_SNAKEMAKE_START = 1.5
_JOB_START = 0.7
_CLOSING = 3.0  # assembling, fitting, checking, drawing and publishing the smallest release
_CLOSING_PER_VALUE = 2e-7


def _batch_seconds(plan: Plan, cores: int) -> float:
    jobs = len(plan.batches)
    return (plan.seconds + jobs * _JOB_START) / max(min(cores, jobs), 1)


def expected_seconds(plan: Plan, cores: int) -> float:
    """The wall time of a build with nothing cached, and with its kernels compiled."""
    return _SNAKEMAKE_START + _batch_seconds(plan, cores) + _CLOSING + _CLOSING_PER_VALUE * plan.values


class Tally:
    """Counts the cases that the jobs have finished."""

    def __init__(self, work: Work, plan: Plan, cores: int) -> None:
        self.work, self.plan = work, plan
        self.finished: set[str] = set()
        self.share_of_batches = _batch_seconds(plan, cores) / expected_seconds(plan, cores)

    def _cases_done(self, batch: str) -> int:
        if batch in self.finished or self.work.batch_files(batch).numbers.exists():
            self.finished.add(batch)
            return sys.maxsize
        marks = self.work.progress_file(batch)
        return marks.stat().st_size if marks.exists() else 0

    def count(self) -> tuple[float, str]:
        """The share of the whole build that is done, and the same in words."""
        runs = seconds = 0.0
        for batch, pieces in self.plan.batches.items():
            cases_done = self._cases_done(batch)
            for piece in pieces:
                stage = self.plan.stage(piece.stage)
                count = min(cases_done, piece.stop - piece.start)
                cases_done -= count
                runs += count * stage.runs
                seconds += count * stage.seconds
        words = f"{runs:,.0f} of {self.plan.runs:,} runs"
        if len(self.finished) == len(self.plan.batches):
            return 1, f"{words}; assembling and checking"
        return self.share_of_batches * seconds / self.plan.seconds, words
