"""`slicegym list`."""

from ..registry import environment_class, environment_ids, list_policies


def list_environments() -> None:
    """List the environments and their policies."""
    for name, env_id in environment_ids().items():
        summary = (environment_class(env_id).__doc__ or "").strip().partition("\n")[0]
        print(f"{name}  ({env_id})\n  {summary}\n  policies: {', '.join(list_policies(env_id))}")
