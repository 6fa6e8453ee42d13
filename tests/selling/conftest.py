import copy
import pickle

import pytest


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(params=[copy.deepcopy, through_pickle])
def duplicate(request):
    return request.param
