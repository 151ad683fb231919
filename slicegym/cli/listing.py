"""`slicegym list`."""

from typing import Annotated

from typer import Option

from ..io.topologies.catalogue import GROUPS, PREFIX, network_names, node_link_data
from ..registry import environment_class, environment_ids, list_policies


def list_environments(
    networks: Annotated[
        str | None,
        Option(metavar="TEXT", help="List topohub's networks whose names hold this text."),
    ] = None,
) -> None:
    """List the environments and their policies, and the networks that go by name."""
    if networks is not None:
        _list_networks(networks)
        return
    for name, env_id in environment_ids().items():
        summary = (environment_class(env_id).__doc__ or "").strip().partition("\n")[0]
        print(f"{name}  ({env_id})\n  {summary}\n  policies: {', '.join(list_policies(env_id))}")
    print(f"\nNetworks by name, as in --topology {PREFIX}sndlib/germany50")
    for group, about in GROUPS.items():
        count = sum(name.startswith(f"{PREFIX}{group}/") for name in network_names())
        print(f"  {group:<9}{count:>4}  {about}")
    print("  `slicegym list --networks TEXT` finds their names, by group or by any other part")


def _list_networks(text: str) -> None:
    names = [name for name in network_names() if text.casefold() in name.casefold()]
    if not names:
        raise ValueError(f"no network's name holds {text!r}; try one of {', '.join(GROUPS)}")
    width = max(map(len, names))
    for name in names:
        data = node_link_data(name)
        print(f"{name:<{width}} {len(data['nodes']):>5} nodes {len(data['edges']):>5} links")
