"""pg_dql from Django. Run it on an empty database, which the PG* variables name."""

from __future__ import annotations

import json
import os

import django
from django.conf import settings
from django.db import DatabaseError, connection, models, transaction
from django.db.models.expressions import RawSQL
from psycopg import Error

SCHEMA = "email: string @index(exact) @unique . follows: [uid] @reverse ."
SIGN_UP = "{ set { _:new <email> $email . _:new <follows> $follows . } }"
FOLLOWERS = """query q($email: string) {
    var(func: eq(email, $email)) { followers as ~follows }
    q(func: uid(followers)) { uid }
}"""

settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}})
django.setup()


class Account(models.Model):
    plan: models.TextField[str, str] = models.TextField()
    node: models.BigIntegerField[int | None, int | None] = models.BigIntegerField(null=True)

    class Meta:
        app_label = "example"


def sign_up(email: str, plan: str, follows: list[str]) -> str | None:
    """Writes a row and a node, or neither. Returns the node's uid, or None if the address is taken."""
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            account = Account.objects.create(plan=plan)
            cursor.execute("SELECT dql(%s, %s::jsonb)", [SIGN_UP, json.dumps({"email": email, "follows": follows})])
            # Django's cursors give jsonb as text.
            uid: str = json.loads(cursor.fetchone()[0])["data"]["uids"]["new"]
            account.node = int(uid, 16)
            account.save()
            return uid
    except DatabaseError as error:
        if isinstance(error.__cause__, Error) and error.__cause__.sqlstate == "23505":
            return None
        raise


def followers(email: str) -> models.QuerySet[Account]:
    """The graph picks the accounts, and the result is a QuerySet like any other."""
    nodes = "SELECT dql_uid(follower ->> 'uid') FROM dql_rows(%s, %s::jsonb) AS follower"
    return Account.objects.filter(node__in=RawSQL(nodes, [FOLLOWERS, json.dumps({"email": email})]))


def main() -> None:
    # In a project this is a migration, with CreateExtension and RunSQL.
    with connection.schema_editor() as editor:
        editor.execute("CREATE EXTENSION pg_dql")
        editor.execute("SELECT dql_alter(%s)", [SCHEMA])
        editor.create_model(Account)

    ada = sign_up("ada@example.com", "pro", [])
    assert ada is not None
    sign_up("o'neil@example.com", "free", [ada])
    assert sign_up("ada@example.com", "free", [ada]) is None

    assert [account.plan for account in followers("ada@example.com")] == ["free"]
    assert Account.objects.count() == 2
    print("Django: ok")


if __name__ == "__main__":
    main()
