"""Each module of Django tests runs on every database in turn."""

import pytest
from django_app import DATABASES, using
from django_sample import save_the_row


@pytest.fixture(scope="module", params=DATABASES)
def connection(request):
    with using(request.param) as connection:
        yield connection


@pytest.fixture(scope="module")
def sample_row(connection):
    save_the_row()
