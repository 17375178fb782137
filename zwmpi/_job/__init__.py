"""Job files: reading them as people save them, and naming the key at fault."""

from zwmpi._job.job import Job, JobError, parse_job, read_job

__all__ = ["Job", "JobError", "parse_job", "read_job"]
