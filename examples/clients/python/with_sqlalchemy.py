"""pg_dql from SQLAlchemy over psycopg. Run it on an empty database, which the PG* variables name."""

from typing import Any

from psycopg import Error
from sqlalchemy import BigInteger, create_engine, func, literal, select, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, sessionmaker

SCHEMA = "email: string @index(exact) @unique . follows: [uid] @reverse ."
SIGN_UP = "{ set { _:new <email> $email . _:new <follows> $follows . } }"
FOLLOWERS = """query q($email: string) {
    var(func: eq(email, $email)) { followers as ~follows }
    q(func: uid(followers)) { uid email }
}"""


class Base(DeclarativeBase):
    pass


class Account(Base):
    __tablename__ = "account"
    id: Mapped[int] = mapped_column(primary_key=True)
    plan: Mapped[str]
    node: Mapped[int | None] = mapped_column(BigInteger)


engine = create_engine("postgresql+psycopg://")
Session = sessionmaker(engine)


def sign_up(email: str, plan: str, follows: list[str]) -> str | None:
    """Writes a row and a node, or neither. Returns the node's uid, or None if the address is taken."""
    try:
        with Session.begin() as session:
            account = Account(plan=plan)
            session.add(account)
            session.flush()
            variables = literal({"email": email, "follows": follows}, JSONB)
            reply: Any = session.scalar(select(func.dql(SIGN_UP, variables)))
            uid: str = reply["data"]["uids"]["new"]
            account.node = int(uid, 16)
            return uid
    except DBAPIError as error:
        if isinstance(error.orig, Error) and error.orig.sqlstate == "23505":
            return None
        raise


def followers(email: str) -> list[tuple[str, str]]:
    """Each follower's address from the graph, with the plan from the table."""
    nodes = func.dql_rows(FOLLOWERS, literal({"email": email}, JSONB), type_=JSONB).column_valued("follower")
    query = select(nodes["email"].astext, Account.plan).where(Account.node == func.dql_uid(nodes["uid"].astext))
    with Session() as session:
        return [(email, plan) for email, plan in session.execute(query.order_by(Account.id))]


def main() -> None:
    with Session.begin() as session:
        session.execute(text("CREATE EXTENSION pg_dql"))
        session.execute(select(func.dql_alter(SCHEMA)))
        Base.metadata.create_all(session.connection())

    ada = sign_up("ada@example.com", "pro", [])
    assert ada is not None
    sign_up("o'neil@example.com", "free", [ada])
    assert sign_up("ada@example.com", "free", [ada]) is None

    assert followers("ada@example.com") == [("o'neil@example.com", "free")]
    with Session() as session:
        assert session.scalar(select(func.count(Account.id))) == 2
    engine.dispose()
    print("SQLAlchemy: ok")


if __name__ == "__main__":
    main()
