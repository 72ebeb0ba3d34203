import pytest


@pytest.fixture
def one_task_at_a_time():
    with pytest.importorskip("dask").config.set(scheduler="synchronous"):
        yield
