"""Each module of Django tests runs on every database in turn."""

import pytest
from django_app import DATABASES, using


@pytest.fixture(scope="module", params=DATABASES)
def connection(request):
    with using(request.param) as connection:
        yield connection
