import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from analysis._core.threads import one_blas_thread


def test_the_limit_lasts_until_the_last_of_overlapping_fits_ends():
    def threads():
        return {each["num_threads"] for each in threadpool_info()}

    with threadpool_limits(2):
        before = threads()
        if before <= {1}:
            pytest.skip("this BLAS has one thread only")
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before
