"""Django's settings and models for the tests, on an old and a new SQLite, MySQL and MariaDB."""

import importlib.util
import sys
from contextlib import contextmanager
from unittest import mock

import django
import pymysql
import pytest
import servers
from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connections, models
from django.db.migrations.state import ModelState, ProjectState
from shared_servers import socket_of

# "default" has the SQLite of Python's own module, and "pysqlite3" brings a recent one.
DATABASES = ["default", "pysqlite3", "MySQL", "MariaDB"]


class Router:
    alias = "default"

    def db_for_read(self, model, **hints):
        return Router.alias

    db_for_write = db_for_read


_SQLITE = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
_SERVER = {
    "ENGINE": "django.db.backends.mysql",
    "NAME": servers.DATABASE,
    "USER": "root",
    "OPTIONS": {"charset": "utf8mb4"},
}
pymysql.install_as_MySQLdb()
settings.configure(
    DATABASES=dict(zip(DATABASES, map(dict, [_SQLITE, _SQLITE, _SERVER, _SERVER]), strict=True)),
    DATABASE_ROUTERS=[Router()],
)
django.setup()


class Compact(DjangoJSONEncoder):
    def __init__(self, **options):
        super().__init__(**options | {"ensure_ascii": False, "separators": (",", ":")})


class Fields(models.Model):
    doc = models.JSONField(null=True)
    other = models.JSONField(null=True, encoder=Compact)
    copy = models.JSONField(null=True)
    flag = models.BooleanField(null=True)
    count = models.IntegerField(null=True)
    ratio = models.FloatField(null=True)
    name = models.TextField(null=True)
    data = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    created = models.DateTimeField(null=True)
    day = models.DateField(null=True)
    hour = models.TimeField(null=True)
    took = models.DurationField(null=True)
    uid = models.UUIDField(null=True)
    price = models.DecimalField(null=True, max_digits=10, decimal_places=2)

    class Meta:
        abstract = True
        app_label = "app"


class User(Fields):
    pass


class Twin(Fields):
    """For subqueries. MySQL cannot read the table that it updates."""


@contextmanager
def using(alias):
    """Send every query to this database, which has empty tables for the models."""
    if alias == "pysqlite3":
        connections[alias] = _backend_on_pysqlite3().DatabaseWrapper(
            connections.settings[alias], alias
        )
    elif alias != "default":
        connections.settings[alias]["HOST"] = socket_of(alias)
    connection, Router.alias = connections[alias], alias
    with connection.schema_editor() as editor:
        editor.create_model(User)
        editor.create_model(Twin)
    try:
        yield connection
    finally:
        with connection.schema_editor() as editor:
            editor.delete_model(User)
            editor.delete_model(Twin)
        connection.close()


@contextmanager
def with_generated_field(connection, expression):
    """A model that has the fields of User, and this expression in the field `full`."""
    full = models.GeneratedField(
        expression=expression, output_field=models.JSONField(), db_persist=True
    )
    fields = [(field.name, field.clone()) for field in Fields._meta.fields]
    fields += [("id", models.IntegerField(primary_key=True)), ("full", full)]
    state = ProjectState()
    state.add_model(ModelState("app", "Generated", fields))
    model = state.apps.get_model("app", "Generated")
    with _another_collation(connection), connection.schema_editor() as editor:
        editor.create_model(model)
    try:
        yield model
    finally:
        with connection.schema_editor() as editor:
            editor.delete_model(model)


@contextmanager
def _another_collation(connection):
    """Many a table has another collation than the connection, and MySQL can then mix the two."""
    if connection.vendor != "mysql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT @@collation_database")
        [before] = cursor.fetchone()
        cursor.execute("ALTER DATABASE COLLATE utf8mb4_unicode_ci")
        try:
            yield
        finally:
            cursor.execute(f"ALTER DATABASE COLLATE {before}")


def _backend_on_pysqlite3():
    """A second copy of Django's SQLite backend, which has no setting for its driver."""
    driver = pytest.importorskip("pysqlite3")
    spec = importlib.util.find_spec("django.db.backends.sqlite3.base")
    importlib.import_module(spec.name)  # Its own imports must not see the other driver.
    backend = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, sqlite3=driver):
        spec.loader.exec_module(backend)

    class Features(backend.DatabaseFeatures):
        max_query_params = 999  # Django 6 would ask with getlimit, which this driver lacks.

    backend.DatabaseWrapper.features_class = Features
    return backend
