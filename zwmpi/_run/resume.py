"""Decides whether a job may add its samples to a results file that already exists."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from zwmpi._job import Job, parse_job
from zwmpi._model.ranges import RangeSet
from zwmpi._results import Contents, ResultsError
from zwmpi._results.join import file_differences

_START_ANEW = "start a new file with --output (in Python, the argument `output`)"


def starting_results(job: Job, existing: Contents | None, path: Path) -> Contents:
    """Return the contents of `path`, with the samples that the job asks for marked as wanted.

    Raises:
        ResultsError: If the job's samples cannot be added to that file.
    """
    existing = existing or Contents(job.identity, {})
    begun = existing.identity
    try:
        job = job.continuing(begun)
    except ValueError as error:
        raise ResultsError(f"{path} was begun with an earlier revision: {error}") from None
    wanted = {point: RangeSet([indices]) for point, indices in job.wanted.items()}
    results = replace(existing, identity=job.identity, wanted=wanted, job=job.text)
    if begun.engine == job.identity.engine and not begun.is_current:
        # This zwmpi cannot run the file's revision, so only a job that is finished can succeed.
        if results.missing():
            raise ResultsError(
                f"cannot add samples to {path}. {existing.why_not_resumable()}. The file is"
                f" untouched. You can also {_START_ANEW}"
            )
        if _has_same_keys(job, existing.job):
            return replace(results, identity=begun)
        results = replace(results, identity=replace(job.identity, revision=begun.revision))
    if differences := file_differences(results.identity, begun, "the job", "the file"):
        raise ResultsError(
            f"{path} belongs to a different job: {'; '.join(differences)}. The file is untouched."
            f" Change the job back, or {_START_ANEW}"
        )
    results.check_limits()
    return results


def _has_same_keys(job: Job, earlier_text: str) -> bool:
    """Return whether an earlier job file chose the same engine, settings and seed as this job.

    The settings stored in an old results file cannot tell, because defaults change with revisions.
    """
    with suppress(ValueError):
        return parse_job(earlier_text, job.identity.revision).identity == job.identity
    return False
