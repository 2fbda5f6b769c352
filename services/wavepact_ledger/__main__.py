"""The entry point of the ledger service: `python -m wavepact_ledger`."""

from pathlib import Path

from wavepact_api.ledger.v1.audit_pb2_grpc import add_AuditServiceServicer_to_server
from wavepact_api.ledger.v1.ledger_pb2_grpc import add_LedgerServiceServicer_to_server
from wavepact_ledger import audit, ledger
from wavepact_ledger.store import LogStore
from wavepact_runtime.follower import FollowedConference, Follower
from wavepact_runtime.service import ServiceContext, serve


async def setup(context: ServiceContext) -> None:
    """Open the store of logs, and register the ledger and audit servicers."""
    store = LogStore(context)
    follower = Follower(context, store, FollowedConference)
    store.on_append.append(follower.notice)
    logs = ledger.LedgerServicer(store, follower, context.settings.curves_file)
    context.add_servicer(add_LedgerServiceServicer_to_server, logs, ledger.RULES)
    context.add_servicer(
        add_AuditServiceServicer_to_server, audit.AuditServicer(store, follower), audit.RULES
    )


if __name__ == "__main__":
    serve("ledger", setup, migrations=Path(__file__).with_name("migrations"))
