"""Running a job: the master, its workers and the messages between them."""
