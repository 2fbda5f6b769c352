"""Least-privilege accounts for each service: a PostgreSQL role and schema, and a NATS user."""

import json

from wavepact.errors import InputError, Unreachable
from wavepact_platform.credentials import SERVICES, WITH_DATABASE, Secrets, write_private
from wavepact_runtime import subjects

# Whose events a service reads besides its own, and whom it asks for work.
_READS = {service: {"ledger"} for service in WITH_DATABASE} | {
    "conference": {"ledger", "compatibility"}
}
_ASKS = {"compatibility": ["propagation"]}


def role(service: str) -> str:
    """Return the name of a service's PostgreSQL role."""
    return f"wavepact_{service}"


def provision_database(url: str, secrets: Secrets) -> None:
    """Give each service a PostgreSQL role that owns one schema and sees no other.

    `url` connects as an administrator, whose password is in the URL or in the secrets. A second
    call changes only the services' passwords.
    """
    import psycopg
    from psycopg import sql
    from psycopg.conninfo import conninfo_to_dict

    passwords = {name: secrets.database_password_file(name).read_text() for name in WITH_DATABASE}
    defaults = {"connect_timeout": "5"}
    if (own := secrets.database_password_file("postgres")).exists():
        defaults["password"] = own.read_text().strip()
    try:
        given = {name: str(value) for name, value in conninfo_to_dict(url).items()}
    except psycopg.ProgrammingError:
        raise InputError("the database URL is not postgresql://USER@HOST:PORT/NAME") from None
    try:
        with psycopg.connect(psycopg.conninfo.make_conninfo("", **defaults | given)) as connection:
            existing = {name for (name,) in connection.execute("SELECT rolname FROM pg_roles")}
            for service, password in passwords.items():
                name = role(service)
                # Send only the SCRAM verifier, so that the server's log cannot show the password.
                verifier = connection.pgconn.encrypt_password(
                    password.strip().encode(), name.encode(), b"scram-sha-256"
                )
                statements = sql.SQL(
                    "{verb} ROLE {role} LOGIN PASSWORD {verifier};"
                    "GRANT {role} TO CURRENT_USER;"
                    "GRANT CONNECT ON DATABASE {database} TO {role};"
                    "CREATE SCHEMA IF NOT EXISTS {schema} AUTHORIZATION {role}"
                ).format(
                    verb=sql.SQL("ALTER" if name in existing else "CREATE"),
                    role=sql.Identifier(name),
                    verifier=verifier.decode(),
                    database=sql.Identifier(connection.info.dbname),
                    schema=sql.Identifier(service),
                )
                connection.execute(statements)
    except psycopg.OperationalError as error:
        raise Unreachable(f"cannot provision the database: {error}") from None
    except psycopg.errors.InsufficientPrivilege as error:
        raise InputError(f"cannot provision the database as this user: {error}") from None


def write_nats_users(secrets: Secrets) -> None:
    """Write the file of users and permissions that a nats-server configuration includes."""
    users = [
        {
            "user": service,
            "password": secrets.nats_password_file(service).read_text().strip(),
            "permissions": subjects.permissions(
                service,
                reads=sorted({service, *_READS.get(service, ())}),
                asks=_ASKS.get(service, ()),
            ),
        }
        for service in SERVICES
    ]
    authorization = json.dumps({"users": users, "timeout": 10}, indent=2)
    write_private(secrets.nats_users_file, f"authorization: {authorization}\n")
