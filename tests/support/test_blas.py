from threadpoolctl import threadpool_info, threadpool_limits

from rm_gym.support.blas import one_blas_thread


def fewest_threads():
    return min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def test_the_limit_holds_until_its_last_user_leaves_in_any_order():
    with threadpool_limits(2, user_api="blas"):
        first = one_blas_thread()
        second = one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert fewest_threads() == 1
        second.__exit__(None, None, None)
        assert fewest_threads() == 2
