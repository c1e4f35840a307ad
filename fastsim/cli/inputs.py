"""Reading the network and the policies that a command's flags name."""

import fastsim
from fastsim.base.errors import located
from fastsim.cli.flags import DIALECT_KEYS, Flags
from fastsim.model.keys import NETWORK_OVERRIDES
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network
from fastsim.model.policy import Policy


def take_network(flags: Flags) -> Network:
    given = {key: flags.pop(key) for key in (*NETWORK_OVERRIDES, *DIALECT_KEYS) if key in flags}
    where = flags.pop("network_where", None)
    return fastsim.load_network(flags.pop("network"), where=where, **given)


def read_policy(path: str, network: Network) -> Policy:
    policy = fastsim.load_policy(path)
    with located(path):
        return match_with_notes(policy, network)[0]  # whatever runs it gives the warnings
